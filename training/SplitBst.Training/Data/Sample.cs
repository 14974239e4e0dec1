namespace SplitBst.Training.Data;

internal static class Sample
{
    /// <summary>At most <paramref name="most"/> of the rows, evenly spaced.</summary>
    public static int[] Spread(int[] rows, int most) =>
        rows.Length <= most ? rows : [.. Enumerable.Range(0, most).Select(index => rows[(long)index * rows.Length / most])];
}
