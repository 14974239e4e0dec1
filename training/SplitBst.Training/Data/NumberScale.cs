using SplitBst.Core.Features.Codecs;

namespace SplitBst.Training.Data;

/// <summary>Fits a number's bucket edges, or its mean and deviation, to the training values that are not missing.</summary>
internal static class NumberScale
{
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
}
