using System.Globalization;

namespace SplitBst.Core.Preparation.Events;

/// <summary>Two figures of all that a user did before an example, which reach further back than its history.</summary>
internal sealed class UserTotals
{
    private const string Events = "past_events";
    private const string PositiveShare = "past_positive_share";

    /// <summary>For each number of the user's first events, how many of them are positive.</summary>
    private readonly List<int> _positives = [];
    private int _start;

    public static IEnumerable<string> Features => [$"{Events}: {{ type: number, buckets: 16 }}", $"{PositiveShare}: {{ type: number }}"];

    /// <summary>The share starts from one event of each class, so that it says little while there are few.</summary>
    public IEnumerable<ExampleColumn> Columns =>
        [
            new(Events, (table, example) => table.Write(EventsBefore(example))),
            new(PositiveShare, (table, example) =>
                table.Write(
                    ((_positives[EventsBefore(example)] + 1.0) / (EventsBefore(example) + 2)).ToString("F3", CultureInfo.InvariantCulture)
                )
            ),
        ];

    /// <summary>Turns to the user whose examples come next.</summary>
    public void Begin(ArraySegment<int> timeline, Func<int, bool> isPositive)
    {
        _start = timeline.Offset;
        _positives.Clear();
        _positives.Add(0);
        foreach (int happening in timeline)
        {
            _positives.Add(_positives[^1] + (isPositive(happening) ? 1 : 0));
        }
    }

    /// <summary>A history is a slice of the timeline that ends where the earlier events do.</summary>
    private int EventsBefore(Example example) => example.History.Offset + example.History.Count - _start;
}
