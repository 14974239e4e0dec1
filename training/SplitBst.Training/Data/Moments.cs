using SplitBst.Core;
using SplitBst.Core.Events;
using SplitBst.Core.Storage;
using SplitBst.Core.Tables;

namespace SplitBst.Training.Data;

/// <summary>What a partner with a log is asked for: distinct pairs of a key and a time, sorted, so that their order tells nothing.</summary>
/// <param name="Keys">Places among the shared keys.</param>
/// <param name="Times">Seconds since 1970.</param>
/// <param name="HeldOutFrom">Under a split by time, the start of the held-out period, from which on the partner learns from no event.</param>
internal sealed record Moments(int[] Keys, double[] Times, double? HeldOutFrom);

/// <summary>The label party's rows as moments of one partner's keys.</summary>
internal sealed class RowMoments
{
    private readonly RowJoin _byKey;
    private readonly SpillList<int> _momentOfRow;

    public RowMoments(RowJoin byKey, LabelData data, TimePrecision precision)
    {
        _byKey = byKey;
        var sorted = new SpillList<Moment>(data.Times.Count, MomentOf);
        Span<Moment> moments = sorted.Span;
        moments.Sort();
        int distinct = 0;
        foreach (Moment moment in moments)
        {
            if (moment.Key != KeyIndex.Absent && !double.IsNaN(moment.Time) && (distinct == 0 || moments[distinct - 1] != moment))
            {
                moments[distinct++] = moment;
            }
        }

        _momentOfRow = new(data.Times.Count, row => Math.Max(KeyIndex.Absent, sorted.Span[..distinct].BinarySearch(MomentOf(row))));
        IEnumerable<Moment> asked = Enumerable.Range(0, distinct).Select(place => sorted[place]);
        Asked = new Moments(
            [.. asked.Select(moment => moment.Key)],
            [.. asked.Select(moment => moment.Time)],
            StartOfHeldOut(data) is double start ? precision.Floor(start) : null
        );

        Moment MomentOf(int row) => new(byKey.SlotOfRow[row], precision.Floor(data.Times[row]));
    }

    public Moments Asked { get; }

    /// <summary>
    /// A moment before a key's first event is as absent as a key that the partner lacks. Otherwise being present would
    /// tell the model that an event is to come.
    /// </summary>
    /// <param name="hasHistory">For each moment that was asked for.</param>
    public RowJoin Join(bool[] hasHistory)
    {
        int slots = 0;
        int[] slotOfMoment = Array.ConvertAll(hasHistory, has => has ? slots++ : KeyIndex.Absent);
        if (slots == 0)
        {
            throw new InputException(
                $"{_byKey.Partner.Name} has no event before any row of a shared key. Check that both sides' times are read rightly, and cover the same period."
            );
        }
        return new RowJoin(
            _byKey.Partner,
            new(_momentOfRow.Count, row => _momentOfRow[row] == KeyIndex.Absent ? KeyIndex.Absent : slotOfMoment[_momentOfRow[row]]),
            slots
        );
    }

    /// <returns>Null unless no held-out row is earlier than a training row.</returns>
    private static double? StartOfHeldOut(LabelData data)
    {
        int training = data.Rows.SplitSizes[0];
        IEnumerable<double> trained = data.Times.Take(training).Where(double.IsFinite);
        IEnumerable<double> heldOut = data.Times.Skip(training).Where(double.IsFinite);
        if (!trained.Any() || !heldOut.Any())
        {
            return null;
        }
        double start = heldOut.Min();
        return trained.Min() < start && trained.Max() <= start ? start : null;
    }

    private readonly record struct Moment(int Key, double Time) : IComparable<Moment>
    {
        public int CompareTo(Moment other) => Key != other.Key ? Key.CompareTo(other.Key) : Time.CompareTo(other.Time);
    }
}
