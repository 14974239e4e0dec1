using SplitBst.Core.Cells;
using SplitBst.Core.Text;

namespace SplitBst.Core.Features;

/// <summary>Counts the cells of one table that were not taken as they stand, so that none is changed silently.</summary>
internal sealed class ValueTally
{
    private readonly OrderedDictionary<(string Column, Change Change), long> _counts = [];

    private enum Change
    {
        Infinity,
        Text,
        Order,
    }

    /// <summary>Notes a cell of a number feature that was encoded as missing.</summary>
    public void CountMissingNumber(string column, ReadOnlySpan<char> text)
    {
        if (!CellParser.IsMissing(text))
        {
            Count(column, NumberText.IsInfinite(text) ? Change.Infinity : Change.Text);
        }
    }

    public void CountSortedHistory(string column) => Count(column, Change.Order);

    /// <summary>They quote no value, so a service may log them.</summary>
    public IEnumerable<string> Warnings(string table)
    {
        foreach (((string column, Change change), long count) in _counts)
        {
            string plural = count == 1 ? "" : "s";
            string what = change switch
            {
                Change.Infinity => $"read {Wording.Count(count)} infinite value{plural} as missing",
                Change.Text => $"read {Wording.Count(count)} value{plural} with text instead of a number as missing",
                _ => $"sorted the history by time in {Wording.Count(count)} row{plural} where it was not oldest first",
            };
            yield return $"{table}, column {Wording.Quote(column)}: {what}.";
        }
    }

    private void Count(string column, Change change) => _counts[(column, change)] = _counts.GetValueOrDefault((column, change)) + 1;
}
