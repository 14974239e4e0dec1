using MathNet.Numerics;
using MathNet.Numerics.Distributions;
using MathNet.Numerics.Statistics;
using SplitBst.Core.Privacy;

namespace SplitBst.Tests.Core.Privacy;

public sealed class NoiseTests
{
    /// <summary>The figure that diPLSlib's documentation gives for Balle and Wang's calibration.</summary>
    [Fact]
    public void The_multiplier_matches_the_published_value()
    {
        Assert.Equal(3.730631634944469, GaussianMechanism.MultiplierFor(epsilon: 1, delta: 1e-5), 1e-8);
        Assert.Equal(1, GaussianMechanism.EpsilonOf(3.730631634944469 * 3, delta: 1e-5, releases: 9), 1e-8);
    }

    [Theory]
    [InlineData(0.1, 1e-3)]
    [InlineData(2, 1e-5)]
    [InlineData(16, 1e-8)]
    public void Delta_equals_the_integral_that_defines_it(double epsilon, double delta)
    {
        double deviation = GaussianMechanism.MultiplierFor(epsilon, delta),
            crossing = 0.5 + (epsilon * deviation * deviation);

        double excess = Integrate.GaussLegendre(
            x => Normal.PDF(1, deviation, x) - (Math.Exp(epsilon) * Normal.PDF(0, deviation, x)),
            crossing,
            crossing + (20 * deviation)
        );

        Assert.Equal(1, excess / delta, 1e-6);
    }

    [Fact]
    public void Secret_noise_is_standard_normal_and_follows_only_from_the_secret_and_the_context()
    {
        var random = new SecretRandom(new byte[SecretRandom.SecretBytes]);
        double[] draws = [.. random.Gaussians("a"u8, 200_001).Select(draw => (double)draw)];

        Assert.Equal(0, draws.Mean(), 0.01);
        Assert.Equal(1, draws.Variance(), 0.01);
        Assert.Equal(0, draws.Kurtosis(), 0.05);
        Assert.Equal(0, Correlation.Pearson(draws[..100_000], draws[100_001..]), 0.01);
        Assert.Equal(random.Gaussians("a"u8, 5), random.Gaussians("a"u8, 5));
        Assert.NotEqual(random.Gaussians("a"u8, 5), random.Gaussians("b"u8, 5));
        Assert.NotEqual(random.Gaussians("a"u8, 5), new SecretRandom(SecretRandom.NewSecret()).Gaussians("a"u8, 5));
    }
}
