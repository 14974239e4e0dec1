namespace SplitBst.Tests.Support;

internal static class Close
{
    public static void Equal(IReadOnlyList<float> expected, IReadOnlyList<float> actual, double tolerance = 1e-5)
    {
        Assert.NotEmpty(expected);
        Assert.Equal(expected.Count, actual.Count);
        double worst = expected.Zip(actual, (first, second) => (double)Math.Abs(first - second)).Aggregate(Math.Max);
        Assert.True(worst <= tolerance, $"The largest difference is {worst}, above {tolerance}.");
    }
}
