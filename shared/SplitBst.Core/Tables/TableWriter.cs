using System.Buffers;
using System.Globalization;
using System.Text;
using SplitBst.Core.Storage;

namespace SplitBst.Core.Tables;

/// <summary>Writes a comma-separated file that appears only on <see cref="Commit"/>.</summary>
internal sealed class TableWriter : IDisposable
{
    private static readonly SearchValues<char> NeedQuotes = SearchValues.Create(",\"\r\n");
    private static readonly SearchValues<char> FormulaStarts = SearchValues.Create("=+-@\t\r");

    private readonly AtomicFile _file;
    private readonly StreamWriter _text;

    public TableWriter(string path, params ReadOnlySpan<string> header)
    {
        _file = new AtomicFile(path);
        _text = new StreamWriter(_file.Stream, new UTF8Encoding(encoderShouldEmitUTF8Identifier: false), 1 << 16, leaveOpen: true);
        WriteRow(header);
    }

    public void WriteRow(params ReadOnlySpan<string> cells)
    {
        for (int column = 0; column < cells.Length; column++)
        {
            string cell = IsFormula(cells[column]) ? $"'{cells[column]}" : cells[column];
            _text.Write(cell.AsSpan().ContainsAny(NeedQuotes) ? $"\"{cell.Replace("\"", "\"\"", StringComparison.Ordinal)}\"" : cell);
            _text.Write(column == cells.Length - 1 ? '\n' : ',');
        }
    }

    public void Commit()
    {
        _text.Flush();
        _file.Commit();
    }

    public void Dispose() => _file.Dispose();

    private static bool IsFormula(string cell) =>
        cell.Length > 0 && FormulaStarts.Contains(cell[0]) && !double.TryParse(cell, NumberStyles.Float, CultureInfo.InvariantCulture, out _);
}
