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

    /// <summary>For a figure that is a mean over rows.</summary>
    public FigureLift LiftOfMean(double[] joint, double[] alone)
    {
        double[] gains = new double[_groups];
        double[] rows = new double[_groups];
        for (int row = 0; row < joint.Length; row++)
        {
            gains[GroupOf[row]] += joint[row] - alone[row];
            rows[GroupOf[row]]++;
        }
        return LiftOf(alone.Average(), draws => Sum(gains, draws) / Sum(rows, draws));

        static double Sum(double[] values, int[] draws) => values.Select((value, group) => value * draws[group]).Sum();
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
