using SplitBst.Core.Privacy;

namespace SplitBst.Training.Privacy;

/// <summary>
/// The labels as they may be disclosed. Each row has one flip and a fixed few draws of noise for the whole run, so what it
/// can tell is bounded however long training lasts. None of them depends on any other row.
/// </summary>
internal sealed class NoisyLabels
{
    /// <summary>One draw of strong noise leaves a partner too little to learn from. Later epochs use these again.</summary>
    public const int Draws = 4;

    /// <summary>The setting counts in the standard deviation of a label of 0 or 1, which is at most this.</summary>
    private const double DeviationOfLabel = 0.5;

    private readonly SecretRandom _random;
    private readonly float[]?[] _noise = new float[Draws][];

    /// <param name="protection">The job's.</param>
    /// <param name="labels">The true ones.</param>
    /// <param name="secret">The run's.</param>
    /// <param name="flip">Flips of different numbers are independent.</param>
    public NoisyLabels(LabelProtection protection, bool[] labels, byte[] secret, int flip = 0)
    {
        _random = new SecretRandom(secret);
        Deviation = (float)(protection.Noise * DeviationOfLabel);
        Flipped = labels;
        if (protection.Epsilon is double epsilon)
        {
            FlipChance = 1 / (1 + Math.Exp(epsilon));
            double[] draws = _random.Uniforms(SecretRandom.Context("labels", flip), labels.Length);
            Flipped = [.. labels.Zip(draws, (label, draw) => label != draw < FlipChance)];
        }
    }

    /// <summary>Of randomised response; 0 without it.</summary>
    public double FlipChance { get; }

    /// <summary>Of one draw of the Gaussian noise.</summary>
    public float Deviation { get; }

    /// <summary>Each row's label after randomised response.</summary>
    public bool[] Flipped { get; }

    /// <summary>A row's flipped label as 0 or 1, plus the noise of an epoch.</summary>
    public float Target(int row, long epoch)
    {
        long draw = epoch % Draws;
        float[] noise = _noise[draw] ??= _random.Gaussians(SecretRandom.Context("label noise", draw), Flipped.Length);
        return (Flipped[row] ? 1 : 0) + (Deviation * noise[row]);
    }

    /// <summary>The most that all epochs together can tell of a row.</summary>
    public float MeanTarget(int row) => Enumerable.Range(0, Draws).Average(draw => Target(row, draw));
}
