using SplitBst.Core.Randomness;

namespace SplitBst.Training.Reporting;

/// <summary>Intervals from resampling held-out rows. Whole users are drawn where they are known, since one user's rows are alike.</summary>
internal sealed class Bootstrap
{
    private const int MostResampledRows = 200_000_000;

    private readonly int _groups;
    private readonly int _seed;

    /// <param name="rows">How many.</param>
    /// <param name="users">Each row's user, if the job says.</param>
    /// <param name="seed">The job's.</param>
    public Bootstrap(int rows, int[]? users, int seed)
    {
        Dictionary<int, int>? numbers = users?.Distinct().Index().ToDictionary(user => user.Item, user => user.Index);
        GroupOf = users is null ? [.. Enumerable.Range(0, rows)] : Array.ConvertAll(users, user => numbers![user]);
        (_groups, _seed) = (GroupOf.Max() + 1, seed);
    }

    /// <summary>For each row, what it is drawn with.</summary>
    public int[] GroupOf { get; }

    /// <param name="baseline">The label party's figure alone.</param>
    /// <param name="gainWith">The gain, given how often each group counts.</param>
    public FigureLift LiftOf(double baseline, Func<int[], double> gainWith)
    {
        var random = new SeededRandom(_seed, "bootstrap");
        double[] gains =
        [
            .. Enumerable
                .Range(0, Math.Clamp(MostResampledRows / GroupOf.Length, 200, 1000))
                .Select(_ => gainWith(Draw(random)))
                .Where(double.IsFinite)
                .DefaultIfEmpty()
                .Order(),
        ];
        return new FigureLift(
            baseline,
            gainWith([.. Enumerable.Repeat(1, _groups)]),
            gains[(int)(0.025 * gains.Length)],
            gains[(int)(0.975 * gains.Length)]
        );
    }

    /// <param name="joint">For each row, a figure whose mean counts.</param>
    /// <param name="alone">The same without partners.</param>
    /// <param name="finish">What is taken of the mean, such as its root.</param>
    public FigureLift LiftOfMean(double[] joint, double[] alone, Func<double, double>? finish = null)
    {
        finish ??= mean => mean;
        (double[] ours, double[] theirs, double[] rows) = (SumsOf(joint), SumsOf(alone), SumsOf(Array.ConvertAll(joint, _ => 1.0)));
        return LiftOf(finish(alone.Average()), draws =>
            finish(Sum(ours, draws) / Sum(rows, draws)) - finish(Sum(theirs, draws) / Sum(rows, draws))
        );

        static double Sum(double[] values, int[] draws) => values.Select((value, group) => value * draws[group]).Sum();
    }

    private double[] SumsOf(double[] ofRows)
    {
        double[] sums = new double[_groups];
        for (int row = 0; row < ofRows.Length; row++)
        {
            sums[GroupOf[row]] += ofRows[row];
        }
        return sums;
    }

    private int[] Draw(SeededRandom random)
    {
        int[] draws = new int[_groups];
        for (int draw = 0; draw < _groups; draw++)
        {
            draws[random.Next(_groups)]++;
        }
        return draws;
    }
}
