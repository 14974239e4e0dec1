using SplitBst.Core.Tables;

namespace SplitBst.Core.Preparation.Events;

/// <summary>Who met which item when, in columns. An event's number is its place in the file.</summary>
/// <param name="Users">Who.</param>
/// <param name="Items">What.</param>
/// <param name="Times">When, in seconds since 1970.</param>
/// <param name="Outcomes">What came of it, if the log says.</param>
/// <param name="Others">Columns that are copied into the examples.</param>
internal sealed record EventLog(
    TextColumn Users,
    TextColumn Items,
    List<double> Times,
    TextColumn? Outcomes,
    IReadOnlyList<TextColumn> Others
)
{
    public int Count => Times.Count;

    /// <summary>Each user's events by time, and those of one moment in the order of the file.</summary>
    public IEnumerable<ArraySegment<int>> Timelines(bool[]? isKept = null)
    {
        int[] ends = new int[Users.Distinct.Count + 1],
            order = new int[Count];
        for (int happening = 0; happening < Count; happening++)
        {
            ends[Users.Codes[happening] + 1] += isKept?[happening] == false ? 0 : 1;
        }

        for (int user = 1; user < ends.Length; user++)
        {
            ends[user] += ends[user - 1];
        }

        for (int happening = 0; happening < Count; happening++)
        {
            if (isKept?[happening] != false)
            {
                order[ends[Users.Codes[happening]]++] = happening;
            }
        }

        for (int user = 0, start = 0; user < ends.Length - 1; start = ends[user++])
        {
            var timeline = new ArraySegment<int>(order, start, ends[user] - start);
            SortByTime(timeline);
            yield return timeline;
        }
    }

    private void SortByTime(Span<int> timeline)
    {
        Span<double> times = timeline.Length <= 1024 ? stackalloc double[timeline.Length] : new double[timeline.Length];
        bool isSorted = true;
        for (int index = 0; index < times.Length; index++)
        {
            times[index] = Times[timeline[index]];
            isSorted &= index == 0 || times[index - 1] <= times[index];
        }

        if (isSorted)
        {
            return;
        }

        times.Sort(timeline);
        for (int start = 0, end = 1; start < times.Length; start = end++)
        {
            while (end < times.Length && times[end] == times[start])
            {
                end++;
            }

            if (end - start > 1)
            {
                timeline[start..end].Sort();
            }
        }
    }
}
