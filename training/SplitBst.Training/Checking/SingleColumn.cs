using SplitBst.Core.Evaluation;
using SplitBst.Core.Features;
using SplitBst.Core.Features.Codecs;
using SplitBst.Core.Randomness;
using SplitBst.Core.Tables;
using SplitBst.Core.Tasks;
using SplitBst.Training.Data;

namespace SplitBst.Training.Checking;

/// <summary>One column as a predictor of the label, all by itself.</summary>
/// <param name="Name">The column.</param>
/// <param name="ValueOf">Its value for each of the label party's rows: an id, or a number's bucket.</param>
internal sealed record SingleColumn(string Name, Func<int, int> ValueOf)
{
    private const int SampleRows = 40_000;
    private const int MostBuckets = 64;

    /// <summary>A column for each feature of a party. A list stands for its newest value.</summary>
    /// <param name="rows">The party's rows.</param>
    /// <param name="rowOf">Which of them goes with a row of the label party's, or <see cref="KeyIndex.Absent"/>.</param>
    /// <param name="trainingRows">The label party's, on which numbers are cut into buckets.</param>
    public static IEnumerable<SingleColumn> AllOf(PartyRows rows, Func<int, int> rowOf, int[] trainingRows)
    {
        int[] sample = Sample.Spread(trainingRows, SampleRows);
        foreach (
            (int index, FeatureSpec feature) in rows.Encoder.Features.Index().Where(feature => feature.Item.Type != FeatureType.Vector)
        )
        {
            int offset = rows.Encoder.RangeOf(index).End.Value - 1;
            int missing = rows.Encoder.CodecOf(index).Blank;
            int Encoded(int row) => rowOf(row) == KeyIndex.Absent ? missing : rows.Rows[rowOf(row)][offset];
            if (rows.Encoder.CodecOf(index) is not NumberCodec raw)
            {
                yield return new SingleColumn(feature.Name, Encoded);
                continue;
            }

            float Number(int row) => BitConverter.Int32BitsToSingle(Encoded(row));
            float[] numbers = [.. sample.Select(Number).Where(number => !float.IsNaN(number))];
            NumberCodec buckets = raw.With(NumberScale.Buckets(numbers, Math.Clamp(sample.Length / 40, 4, MostBuckets)));
            yield return new SingleColumn(feature.Name, row => buckets.Apply(Number(row)));
        }
    }

    /// <summary>Of means fitted on one half and marked on the other, so that a column of unique values scores chance.</summary>
    /// <returns>The AUC, or for a number the R2; 0.5 if the rows are too few to tell.</returns>
    public double QualityOn(Halves halves)
    {
        if (halves.Marked.Length == 0)
        {
            return 0.5;
        }
        float[] outputs = new ValueRates(halves.Task, halves.Fitted, ValueOf).OutputsFor(halves.Marked);
        return halves.Task.IsBinary
            ? Metrics.AreaUnderCurve(outputs, halves.Task.ClassesOf(halves.Marked))
            : TaskFigures.Of(halves.Task, outputs, halves.Marked).Quality;
    }
}

/// <summary>A sample of labelled rows in two random halves; both are empty if there are under ten, or under ten of a binary class.</summary>
internal sealed record Halves(int[] Fitted, int[] Marked, TaskLabels Task)
{
    private const int MostOfClass = 20_000;

    /// <summary>Yes and no are each sampled by themselves, so that rare positives are all kept.</summary>
    public static Halves Of(int[] rows, TaskLabels task)
    {
        int[][] groups = task.IsBinary
            ? [Draw(1, row => task.Values[row] == 1), Draw(0, row => task.Values[row] == 0)]
            : [Draw(0, row => !float.IsNaN(task.Values[row]))];
        return groups.Min(members => members.Length) < 10
            ? new Halves([], [], task)
            : new Halves(
                [.. groups.SelectMany(members => members[..(members.Length / 2)])],
                [.. groups.SelectMany(members => members[(members.Length / 2)..])],
                task
            );

        int[] Draw(int stream, Func<int, bool> belongs)
        {
            int[] members = Sample.Spread(rows.Where(belongs), 100 * MostOfClass);
            new SeededRandom(0, "halves").At(stream).Shuffle<int>(members);
            return members[..Math.Min(members.Length, MostOfClass / Math.Max(1, task.Spec.Width / 100))];
        }
    }
}
