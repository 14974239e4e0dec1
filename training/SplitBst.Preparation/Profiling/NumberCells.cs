using SplitBst.Core.Cells;
using SplitBst.Core.Tables;
using SplitBst.Core.Text;

namespace SplitBst.Preparation.Profiling;

/// <summary>Reads a column that was only guessed to hold numbers: a stray word or an infinity is missing, and is counted.</summary>
/// <param name="name">The column.</param>
/// <param name="parse">Gives NaN for a cell that is no number. By default, cells are plain numbers.</param>
internal sealed class NumberCells(string name, Func<CellParser, ReadOnlySpan<char>, double>? parse = null)
{
    private readonly Func<CellParser, ReadOnlySpan<char>, double> _parse = parse
        ?? (static (parser, text) => parser.Number(text, textAsMissing: true));

    private long _unusable;
    private string? _first;

    public string Name => name;

    public bool HasWords { get; private set; }

    /// <returns>NaN if it is missing.</returns>
    public double Read(TableReader table, int column)
    {
        double number = table.Parse(column, _parse);
        if (double.IsNaN(number) && !CellParser.IsMissing(table.Text(column)))
        {
            _unusable++;
            _first ??= $"{Wording.Quote(table.Text(column))} on {table.Row}";
            HasWords |= !NumberText.IsInfinite(table.Text(column));
        }

        return number;
    }

    public void Warn(string path, Action<string> log)
    {
        if (_unusable > 0)
        {
            log(
                $"warning: {path}: {Wording.Quote(name)} has {Wording.Count(_unusable)} unusable value(s), read as missing: first {_first}"
            );
        }
    }
}
