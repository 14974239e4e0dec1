using SplitBst.Core.Tasks;

namespace SplitBst.Training.Checking;

/// <summary>How much a row's place in some order tells of its label.</summary>
internal static class RowOrder
{
    /// <summary>A positive with up to 100 sampled negatives.</summary>
    private const int LongestPeriod = 101;
    private const int Stretches = 32;

    /// <summary>By the better of a pattern that repeats, and of stretches that differ, as in a file that is sorted by its label.</summary>
    public static double LabelAuc(Func<int, int> placeOf, int[] rows, bool[] labels)
    {
        long end = rows.Select(placeOf).DefaultIfEmpty().Max() + 1L;
        SingleColumn[] patterns =
        [
            new("stretch", row => (int)(Stretches * (long)placeOf(row) / end)),
            .. Enumerable.Range(2, LongestPeriod - 1).Select(period => new SingleColumn("period", row => placeOf(row) % period)),
        ];

        // The pattern is chosen without the rows that mark it.
        var halves = Halves.Of(rows, TaskLabels.Binary(labels));
        var choosing = Halves.Of(Data.Sample.Spread(halves.Fitted, 4000), halves.Task);
        return patterns.MaxBy(pattern => pattern.QualityOn(choosing))!.QualityOn(halves);
    }
}
