using SplitBst.Core;
using SplitBst.Core.Events;
using SplitBst.Core.Features;
using SplitBst.Core.Jobs;
using SplitBst.Core.Randomness;
using SplitBst.Core.Storage;
using static System.FormattableString;

namespace SplitBst.Training.Data;

/// <summary>
/// The rows that a partner makes of its log: its own examples for training and validation, and then the moments that the
/// label party asks for. Only the first shape its model.
/// </summary>
internal sealed class LogExamples
{
    private const double ValidationShare = 0.1;
    private const int MostValidationRows = 10_000;

    private readonly IReadOnlyList<string> _keys;
    private readonly SpillList<int> _keyOfRow = new();

    /// <param name="party">The partner.</param>
    /// <param name="log">Its events.</param>
    /// <param name="asked">Places in the log's keys, each with a time that has a history.</param>
    /// <param name="heldOutFrom">No event from then on is an example.</param>
    public LogExamples(PartySpec party, KeyedLog log, IEnumerable<(int Key, double Time)> asked, double? heldOutFrom)
    {
        EventLog events = log.Events;
        (IEnumerable<(int Key, int Event)> train, IEnumerable<(int Key, int Event)> validation) = Divide(
            party,
            log,
            heldOutFrom ?? double.PositiveInfinity
        );
        var row = new KeyedLog.Row(log);
        var rows = new PartyRows(
            party,
            [
                train.Select(Own),
                validation.Select(Own),
                asked.Select(moment => row.Of(log.HistoryOf(moment.Key, moment.Time), moment.Time)),
            ],
            log.Warnings
        );
        IEnumerable<(int Key, int Event)> own = train.Concat(validation);
        (_keys, FirstAsked) = (log.Keys, rows.SplitSizes[0] + rows.SplitSizes[1]);
        foreach (int key in own.Select(example => example.Key).Concat(asked.Select(moment => moment.Key)))
        {
            _keyOfRow.Add(key);
        }

        Data = new LabelData(
            rows,
            log.Spec.Outcome is null
                ? null
                : [.. own.Select(example => log.OutcomeOf(example.Event) == true), .. new bool[rows.SplitSizes[2]]]
        )
        {
            HeldOutFrom = heldOutFrom,
        };

        IRawRow Own((int Key, int Event) example) =>
            row.Of(log.HistoryOf(example.Key, events.Times[example.Event]), events.Times[example.Event], events.Items[example.Event]);
    }

    public LabelData Data { get; }

    public double? HeldOutFrom => Data.HeldOutFrom;

    /// <summary>The row of the first moment that was asked for.</summary>
    public int FirstAsked { get; }

    public string KeyOf(int row) => _keys[_keyOfRow[row]];

    public int MostMomentsOfKey() => _keyOfRow.Skip(FirstAsked).CountBy(key => key).Select(key => key.Value).DefaultIfEmpty().Max();

    /// <summary>Without a column that says so, whole keys are held out, so that none of their events is in a training history.</summary>
    private static (IEnumerable<(int Key, int Event)> Train, IEnumerable<(int Key, int Event)> Validation) Divide(
        PartySpec party,
        KeyedLog log,
        double end
    )
    {
        EventLog events = log.Events;
        int[] keys = [.. Enumerable.Range(0, log.Keys.Count).OrderBy(key => log.Keys[key], StringComparer.Ordinal)];

        // Gone through several times, since a copy would take more memory than the log.
        IEnumerable<(int Key, int Event)> all = keys.SelectMany(key =>
            log.TimelineOf(key).Where(index => IsExample(key, index)).Select(index => (key, index))
        );
        double share = Math.Min(ValidationShare, (double)MostValidationRows / all.Count());
        Func<int, Split?>? stated = log.Spec.Split is null ? null : SplitColumn.Read(party.Data.Train, events.Others[^1]);
        bool[] isHeldOut = [.. log.Keys.Select(key => stated is null && new SeededRandom(0, key).NextDouble() < share)];

        if (!CanTeach(Of(Split.Train)))
        {
            string what = log.Spec.Outcome is null ? "two items" : "both outcomes";
            string message =
                $"{party.Name}'s log has too little to learn from: it takes events with {what} that follow another event of their key"
                + (
                    double.IsFinite(end)
                        ? Invariant($", before the held-out period that begins on {DateTime.UnixEpoch.AddSeconds(end):yyyy-MM-dd}")
                        : ""
                )
                + ". Check its columns, or give a longer log.";
            throw new InputException($"{party.Data.Train}: {message}") { ForPeer = message };
        }
        return (Of(Split.Train), CanTeach(Of(Split.Validation)) ? Of(Split.Validation) : []);

        IEnumerable<(int Key, int Event)> Of(Split split) =>
            all.Where(example => split == (stated?.Invoke(example.Event) ?? (isHeldOut[example.Key] ? Split.Validation : Split.Train)));

        bool IsExample(int key, int index) =>
            events.Times[index] < end
            && events.Times[index] > events.Times[log.TimelineOf(key)[0]]
            && (log.Spec.Outcome is null || log.OutcomeOf(index) is not null);

        bool CanTeach(IEnumerable<(int Key, int Event)> examples) =>
            examples
                .DistinctBy(example =>
                    log.Spec.Outcome is null ? events.Items.Codes[example.Event] : Convert.ToInt32(log.OutcomeOf(example.Event) == true)
                )
                .Skip(1)
                .Any();
    }
}
