using SplitBst.Core.Storage;
using SplitBst.Core.Tables;

namespace SplitBst.Core.Events;

/// <summary>Finds the rows of a log that are identical to an earlier one, as overlapping exports leave them.</summary>
internal sealed class RepeatedRows
{
    /// <summary>By event: a hash of all its cells.</summary>
    private readonly SpillList<long> _fingerprints = new();

    /// <summary>The reader's current row is the log's next event.</summary>
    public void Note(TableReader table, int columns)
    {
        _fingerprints.Add(KeyIndex.Fingerprint(table, columns));
    }

    /// <returns>How many were removed.</returns>
    public int RemoveFrom(EventLog log)
    {
        bool[] isRepeat = new bool[log.Count];
        foreach (ArraySegment<int> moment in log.ByUser().SelectMany(log.Moments).Where(moment => moment.Count > 1))
        {
            HashSet<long> seen = [];
            foreach (int index in moment)
            {
                isRepeat[index] = !seen.Add(_fingerprints[index]);
            }
        }

        int repeats = isRepeat.AsSpan().Count(true);
        if (repeats > 0)
        {
            log.Remove(isRepeat);
        }

        return repeats;
    }
}
