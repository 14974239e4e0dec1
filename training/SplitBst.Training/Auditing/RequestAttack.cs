using SplitBst.Core.Evaluation;
using SplitBst.Core.Tables;
using SplitBst.Training.Checking;
using SplitBst.Training.Data;
using SplitBst.Training.Loop;
using SplitBst.Training.Parties;

namespace SplitBst.Training.Auditing;

/// <summary>How well a partner can rank rows by their labels without any gradient, as AUC.</summary>
/// <param name="Order">By a row's place: in the file that the seed's order leads back to, in the requests to score, or among its own aligned rows.</param>
/// <param name="Counts">By how often its key is said to be used, or is asked for.</param>
internal sealed record RequestLeak(double Order, double Counts)
{
    public double Worst => Math.Max(Order, Counts);
}

/// <summary>A partner that guesses labels from which rows it is asked for. It knows the seed, and is given half the labels to find a pattern in.</summary>
internal sealed class RequestAttack(RowJoin join, RunPlan plan)
{
    private const int Unseen = -1;

    private readonly int[] _supposedRow = [.. Enumerable.Repeat(Unseen, join.SlotOfRow.Count)];
    private readonly int[] _scoringPlace = [.. Enumerable.Repeat(Unseen, join.SlotOfRow.Count)];
    private readonly int[] _timesAsked = new int[join.Slots];
    private int[] _uses = new int[join.Slots];
    private (int Epoch, int[] Rows) _replay = (0, []);
    private int _scored;

    public void Uses(int[] uses) => _uses = uses;

    public void Observe(AskedRows asked)
    {
        int[]? supposed = asked.Step is null ? null : SupposedRows(asked);
        for (int index = 0; index < asked.Rows.Length; index++)
        {
            _timesAsked[asked.Slots[index]]++;
            if (supposed is null)
            {
                _scoringPlace[asked.Rows[index]] = _scored + asked.Positions[index];
            }
            else
            {
                _supposedRow[asked.Rows[index]] = supposed[index];
            }
        }

        _scored += supposed is null ? Parties.PartyNetwork.ScoringBatch : 0;
    }

    /// <summary>The rows that a training step would have if its order followed from the settings.</summary>
    public int[] SupposedRows(AskedRows asked)
    {
        int batchSize = plan.Settings.BatchSize;
        (long epoch, long batch) = Math.DivRem(asked.Step!.Value, plan.StepsPerEpoch);
        if (_replay.Epoch != epoch + 1)
        {
            _replay = ((int)epoch + 1, [.. plan.Splits.Train]);
            plan.ShuffleBySeed(_replay.Epoch, _replay.Rows);
        }

        return Array.ConvertAll(asked.Positions, position => _replay.Rows[(batch * batchSize) + position]);
    }

    public RequestLeak Result()
    {
        int[] rows = [.. Enumerable.Range(0, join.SlotOfRow.Count).Where(row => join.SlotOfRow[row] != KeyIndex.Absent)];
        bool[] labels = plan.Data.Labels;
        int[][] places = join.Partner.Key is null
            ?
            [
                [.. join.SlotOfRow],
            ]
            : [_supposedRow, _scoringPlace];
        int[][] counts = [_uses, _timesAsked];
        return new RequestLeak(
            places.Max(place => RowOrder.LabelAuc(row => place[row], [.. rows.Where(row => place[row] != Unseen)], labels)),
            counts.Max(count =>
                MeanGuesses.EitherWay(
                    Metrics.AreaUnderCurve(Array.ConvertAll(rows, row => (float)count[join.SlotOfRow[row]]), plan.Data.LabelsOf(rows))
                )
            )
        );
    }
}
