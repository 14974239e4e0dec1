namespace SplitBst.Training.Data;

internal static class Sample
{
    /// <summary>At most <paramref name="most"/> of the rows, evenly spaced.</summary>
    public static int[] Spread(int[] rows, int most) =>
        rows.Length <= most ? rows : [.. Enumerable.Range(0, most).Select(index => rows[(long)index * rows.Length / most])];

    /// <summary>Counts first, since a growing list of millions of rows would take three times their room.</summary>
    public static int[] Where(IEnumerable<int> rows, Func<int, bool> keeps)
    {
        int[] kept = new int[rows.Count(keeps)];
        int next = 0;
        foreach (int row in rows.Where(keeps))
        {
            kept[next++] = row;
        }

        return kept;
    }
}
