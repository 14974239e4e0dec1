using MathNet.Numerics.Distributions;

namespace SplitBst.Core.Privacy;

/// <summary>
/// The exact (ε, δ) of Gaussian noise (Balle and Wang, 2018, theorem 8). A multiplier is the noise's standard deviation
/// over the L2 sensitivity. Releasing k times is exactly one release with the multiplier divided by √k.
/// </summary>
internal static class GaussianMechanism
{
    public static double MultiplierFor(double epsilon, double delta) => Least(multiplier => DeltaOf(epsilon, multiplier) <= delta);

    public static double EpsilonOf(double multiplier, double delta, long releases = 1) =>
        Least(epsilon => DeltaOf(epsilon, multiplier / Math.Sqrt(releases)) <= delta);

    /// <summary>Where the second term underflows, δ comes out too high, which errs on the safe side.</summary>
    private static double DeltaOf(double epsilon, double multiplier) =>
        Normal.CDF(0, 1, (0.5 / multiplier) - (epsilon * multiplier))
        - Math.Exp(epsilon + Math.Log(Normal.CDF(0, 1, (-0.5 / multiplier) - (epsilon * multiplier))));

    /// <summary>Bisection on a logarithmic scale. It returns the end at which the condition holds.</summary>
    private static double Least(Func<double, bool> holds)
    {
        double low = 1e-12,
            high = 1e18;
        for (int halving = 0; halving < 100; halving++)
        {
            double middle = Math.Sqrt(low * high);
            (low, high) = holds(middle) ? (low, middle) : (middle, high);
        }

        return high;
    }
}
