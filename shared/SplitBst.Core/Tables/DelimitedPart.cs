using SplitBst.Core.Cells;
using SplitBst.Core.Text;
using Sylvan.Data.Csv;

namespace SplitBst.Core.Tables;

/// <summary>A file of delimited text.</summary>
internal sealed class DelimitedPart : ITablePart
{
    private const int LongestRow = 1 << 24;

    private readonly string _path;
    private readonly TextReader _text;
    private readonly TableHeader _header;
    private readonly IReadOnlyList<string> _columns;
    private CsvDataReader? _csv;
    private long _nextLine;
    private long? _lineOfTotals;

    public DelimitedPart(string path, IReadOnlyList<string> columns, CellFormat format)
    {
        var file = new TextFile(path, format.Encoding);
        (_path, _columns, Parser) = (path, columns, new CellParser(format));
        _header = TableHeader.Find(path, file.Head(), columns);
        _nextLine = _header.Line;
        _text = file.Open();
    }

    public IReadOnlyList<string> Header => _header.Names;

    public CellParser Parser { get; }

    public string Unit => "line";

    public long Position { get; private set; }

    public bool Read()
    {
        try
        {
            CsvDataReader csv = _csv ??= Start();
            while (Advance(csv))
            {
                if (!AreBlank(csv, 0))
                {
                    CheckRow(csv);
                    _lineOfTotals = LooksLikeTotals(csv) ? Position : null;
                    return true;
                }
            }

            return _lineOfTotals is null
                ? false
                : throw new InputException(
                    $"{_path}, line {_lineOfTotals}: the last row looks like a spreadsheet's totals. Remove it; if it is data, move it up."
                );
        }
        catch (CsvFormatException error)
        {
            throw new InputException(
                $"{_path}, line {_nextLine}: a quoted value is not closed properly, or the row is longer than 16 million characters. Double any quote inside a quoted value.",
                error
            );
        }
    }

    public ReadOnlySpan<char> Text(int column) => FormulaGuard.Remove(_csv!.GetFieldSpan(_header.Positions[column]).Trim());

    public void Dispose()
    {
        _csv?.Dispose();
        _text.Dispose();
    }

    private static bool LooksLikeTotals(CsvDataReader csv) =>
        csv.GetFieldSpan(0) is "Total" or "TOTAL" or "Totals" or "Grand Total" or "Sum" && HasBlank(csv);

    private static bool HasBlank(CsvDataReader csv) =>
        Enumerable.Range(0, csv.RowFieldCount).Any(field => csv.GetFieldSpan(field).IsWhiteSpace());

    private static bool AreBlank(CsvDataReader csv, int firstField)
    {
        for (int field = firstField; field < csv.RowFieldCount; field++)
        {
            if (!csv.GetFieldSpan(field).IsWhiteSpace())
            {
                return false;
            }
        }

        return true;
    }

    private CsvDataReader Start()
    {
        for (long line = 1; line < _header.Line; line++)
        {
            _text.ReadLine();
        }

        var csv = CsvDataReader.Create(
            _text,
            new CsvDataReaderOptions
            {
                HasHeaders = false,
                Delimiter = _header.Separator,
                BufferSize = 1 << 16,
                MaxBufferSize = LongestRow,
            }
        );
        Advance(csv);
        return csv;
    }

    private bool Advance(CsvDataReader csv)
    {
        if (!csv.Read())
        {
            return false;
        }

        Position = _nextLine;
        _nextLine += Math.Max(1, csv.GetRawRecordSpan().Count('\n'));
        return true;
    }

    private void CheckRow(CsvDataReader csv)
    {
        int fields = _header.Names.Length;
        if (csv.RowFieldCount < fields || !AreBlank(csv, fields))
        {
            throw new InputException(
                $"{_path}, line {Position}: the row has {csv.RowFieldCount} values, but the header has {fields}. "
                    + (
                        csv.RowFieldCount < fields
                            ? "Complete the row or remove it."
                            : $"Put double quotes around a value that contains {Wording.Quote([_header.Separator])}."
                    )
            );
        }

        bool repeatsHeader = _columns.Count > 1;
        bool hasBadBytes = csv.GetRawRecordSpan().Contains('\uFFFD');
        for (int column = 0; column < _columns.Count && (repeatsHeader || hasBadBytes); column++)
        {
            repeatsHeader &= Text(column).TrimStart('\uFEFF').SequenceEqual(_header.Names[_header.Positions[column]]);
            if (hasBadBytes && Text(column).Contains('\uFFFD'))
            {
                throw TableReader.MistakeAt(
                    $"{_path}, line {Position}",
                    _columns[column],
                    $"{Wording.Quote(Text(column))} is not UTF-8, and the file does not show its code page. "
                        + "Save it as UTF-8, or name the code page (windows-1252, gb18030, shift_jis, ...) with --encoding or the party's 'format: { encoding: ... }'."
                );
            }
        }

        if (repeatsHeader)
        {
            throw new InputException(
                $"{_path}, line {Position}: the header appears again, as it does when files are joined. Remove this line, or give the folder of the files."
            );
        }
    }
}
