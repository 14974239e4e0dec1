using SplitBst.Core;
using SplitBst.Core.Events;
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
    private readonly int[] _momentOfRow;

    public RowMoments(RowJoin byKey, LabelData data, TimePrecision precision)
    {
        _byKey = byKey;
        (int Key, double Time)[] ofRow = [.. byKey.SlotOfRow.Zip(data.Times, (key, time) => (key, precision.Floor(time)))];
        (int Key, double Time)[] asked = [.. ofRow.Where(moment => moment.Key != KeyIndex.Absent && !double.IsNaN(moment.Time)).Distinct()];
        Array.Sort(asked);
        _momentOfRow = Array.ConvertAll(ofRow, moment => Math.Max(KeyIndex.Absent, Array.BinarySearch(asked, moment)));
        Asked = new Moments(
            Array.ConvertAll(asked, moment => moment.Key),
            Array.ConvertAll(asked, moment => moment.Time),
            StartOfHeldOut(data) is double start ? precision.Floor(start) : null
        );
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
            Array.ConvertAll(_momentOfRow, moment => moment == KeyIndex.Absent ? KeyIndex.Absent : slotOfMoment[moment]),
            slots
        );
    }

    /// <returns>Null unless no held-out row is earlier than a training row.</returns>
    private static double? StartOfHeldOut(LabelData data)
    {
        int training = data.Rows.SplitSizes[0];
        double[] trained = Array.FindAll(data.Times[..training], double.IsFinite);
        double[] heldOut = Array.FindAll(data.Times[training..], double.IsFinite);
        if (trained.Length == 0 || heldOut.Length == 0)
        {
            return null;
        }
        double start = heldOut.Min();
        return trained.Min() < start && trained.Max() <= start ? start : null;
    }
}
