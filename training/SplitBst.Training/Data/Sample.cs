namespace SplitBst.Training.Data;

internal static class Sample
{
    /// <summary>At most <paramref name="most"/> of the rows, evenly spaced. They are counted first, and never held together.</summary>
    public static int[] Spread(IEnumerable<int> rows, int most)
    {
        long count = rows.Count();
        int[] kept = new int[Math.Min(count, most)];
        (int next, long place) = (0, 0);
        foreach (int row in rows)
        {
            if (next < kept.Length && place++ == next * count / kept.Length)
            {
                kept[next++] = row;
            }
        }

        return kept;
    }

    /// <summary>Counts first, since a growing list of millions of rows would take three times their room.</summary>
    public static int[] Where(IEnumerable<int> rows, Func<int, bool> keeps) => Spread(rows.Where(keeps), int.MaxValue);
}
