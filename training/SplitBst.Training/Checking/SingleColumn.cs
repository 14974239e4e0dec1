using SplitBst.Core.Evaluation;
using SplitBst.Core.Features;
using SplitBst.Core.Features.Codecs;
using SplitBst.Core.Randomness;
using SplitBst.Core.Tables;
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

    public ValueRates RatesOn(IEnumerable<int> rows, bool[] labels) => new(rows.Select(row => (ValueOf(row), labels[row])));

    /// <summary>Of rates fitted on one half and marked on the other, so that a column of unique values scores chance.</summary>
    /// <returns>0.5 if the rows are too few to tell.</returns>
    public double AucOn(Halves halves)
    {
        if (halves.Marked.Length == 0)
        {
            return 0.5;
        }

        ValueRates rates = RatesOn(halves.Fitted, halves.Labels);
        return Metrics.AreaUnderCurve(
            Array.ConvertAll(halves.Marked, row => rates.RateOf(ValueOf(row))),
            Array.ConvertAll(halves.Marked, row => halves.Labels[row])
        );
    }
}

/// <summary>A sample of rows in two random halves; both are empty if a class has under ten rows.</summary>
internal sealed record Halves(int[] Fitted, int[] Marked, bool[] Labels)
{
    private const int MostOfClass = 20_000;

    /// <summary>Each class is sampled by itself, so that rare positives are all kept.</summary>
    public static Halves Of(int[] rows, bool[] labels)
    {
        int[][] classes = [Draw(isPositive: true), Draw(isPositive: false)];
        return classes.Min(members => members.Length) < 10
            ? new Halves([], [], labels)
            : new Halves(
                [.. classes.SelectMany(members => members[..(members.Length / 2)])],
                [.. classes.SelectMany(members => members[(members.Length / 2)..])],
                labels
            );

        int[] Draw(bool isPositive)
        {
            int[] members = [.. rows.Where(row => labels[row] == isPositive)];
            new SeededRandom(0, "halves").At(isPositive ? 1 : 0).Shuffle<int>(members);
            return members[..Math.Min(members.Length, MostOfClass)];
        }
    }
}
