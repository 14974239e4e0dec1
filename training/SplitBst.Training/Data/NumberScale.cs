using SplitBst.Core.Features.Codecs;

namespace SplitBst.Training.Data;

/// <summary>Fits a number's bucket edges, or its mean and deviation, to the training values that are not missing.</summary>
internal static class NumberScale
{
    /// <summary>In median deviations, of which a normal distribution's standard deviation is 1.5.</summary>
    private const double Fence = 30;

    /// <summary>In standard deviations. A steeper piece would magnify the rounding of floats.</summary>
    private const float ShortestPiece = 1e-4f;

    /// <summary>
    /// Leaves out values far from all others, such as a typing slip or 999999 for "not known". Each distinct value counts
    /// once in finding them, so that neither a common sentinel nor a column that is mostly zero moves the fence.
    /// </summary>
    public static float[] WithoutOutliers(float[] values)
    {
        float[] distinct = [.. values.Distinct().Order()];
        if (distinct.Length < 3)
        {
            return values;
        }

        double median = distinct[distinct.Length / 2];
        double[] distances = [.. distinct.Select(value => Math.Abs(value - median)).Order()];
        double limit = Fence * distances[distances.Length / 2];
        return [.. values.Where(value => Math.Abs(value - median) <= limit)];
    }

    /// <summary>Each bucket gets about as many values.</summary>
    public static StoredCodec Buckets(float[] values, int count)
    {
        Array.Sort(values);
        IEnumerable<float> edges = Enumerable
            .Range(1, values.Length == 0 ? 0 : count - 1)
            .Select(edge => values[(int)((long)edge * (values.Length - 1) / count)]);
        return new StoredCodec(Edges: [.. edges.Distinct().Where(edge => edge < values[^1])]);
    }

    public static StoredCodec Standard(float[] values)
    {
        double mean = values.DefaultIfEmpty().Average(value => (double)value),
            deviation = Math.Sqrt(values.DefaultIfEmpty().Average(value => (value - mean) * (value - mean)));
        return new StoredCodec(Mean: mean, Deviation: deviation > 0 ? deviation : 1);
    }

    /// <param name="values">[rows, length], with NaN where one is missing.</param>
    /// <param name="length">Of the vector.</param>
    public static StoredCodec OfEachPlace(float[] values, int length)
    {
        StoredCodec[] places = [.. Enumerable.Range(0, length).Select(place => Standard(WithoutOutliers(Column(place))))];
        return new StoredCodec(
            Means: [.. places.Select(place => place.Mean!.Value)],
            Deviations: [.. places.Select(place => place.Deviation!.Value)]
        );

        float[] Column(int place) =>
            [
                .. Enumerable
                    .Range(0, values.Length / length)
                    .Select(row => values[(row * length) + place])
                    .Where(value => !float.IsNaN(value)),
            ];
    }

    /// <summary>
    /// Adds the ends of the pieces, as the model sees the values. Half lie at quantiles of the rows, and half at quantiles of the
    /// distinct values, which keeps some for the rest where most rows hold one value, such as 0.
    /// </summary>
    public static StoredCodec WithKnots(StoredCodec scale, float[] values, int? pieces)
    {
        if (pieces is not int count)
        {
            return scale;
        }
        var codec = new NumberCodec(takesLog: false, scale);
        float[] sorted = [.. values.Select(value => BitConverter.Int32BitsToSingle(codec.Apply(value))).DefaultIfEmpty().Order()];
        float[] distinct = [.. sorted.Distinct()];
        List<float> knots = [];
        foreach (
            float knot in distinct.Length <= count + 1
                ? distinct.AsEnumerable()
                : Quantiles(sorted, count / 2).Concat(Quantiles(distinct, (count + 1) / 2)).Order()
        )
        {
            if (knots.Count == 0 || knot - knots[^1] >= ShortestPiece)
            {
                knots.Add(knot);
            }
        }
        return scale with { Knots = knots.Count > 1 ? [.. knots] : [knots[0], knots[0] + 1] };

        static IEnumerable<float> Quantiles(float[] all, int parts) =>
            Enumerable.Range(0, parts + 1).Select(part => all[(long)part * (all.Length - 1) / parts]);
    }
}
