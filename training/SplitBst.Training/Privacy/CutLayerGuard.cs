using SplitBst.Core.Features;
using SplitBst.Core.Privacy;
using SplitBst.Training.Checkpoints;

namespace SplitBst.Training.Privacy;

/// <summary>Noises a partner's cut layers during training, and keeps count of what that spends.</summary>
/// <param name="protection">It has noise.</param>
/// <param name="secret">The partner's, for this run.</param>
/// <param name="keyOf">A row's key.</param>
/// <param name="rows">How many the partner has.</param>
internal sealed class CutLayerGuard(FeatureProtection protection, byte[] secret, Func<int, string> keyOf, int rows) : IStateful
{
    private readonly CutLayerNoise _noise = new(protection, secret);

    /// <summary>For each row, the releases before the one that serving makes.</summary>
    private readonly int[] _releases = new int[protection.IsFrozen ? 1 : rows];

    public void ProtectTraining(Span<float> cutLayer, int[] sourceRows, long step)
    {
        _noise.AddFresh(cutLayer, step);
        Count(sourceRows);
    }

    public void ProtectScoring(Span<float> cutLayer, FeatureBatch batch, int[] sourceRows, long weightsVersion)
    {
        weightsVersion = protection.IsFrozen ? CutLayerNoise.Served : weightsVersion;
        _noise.AddFixed(cutLayer, batch, Array.ConvertAll(sourceRows, row => keyOf(row)), weightsVersion);
        Count(weightsVersion == CutLayerNoise.Served ? [] : sourceRows);
    }

    /// <param name="secrets">How many secrets this run and its abandoned starts have drawn noise from.</param>
    /// <param name="moments">Of a log: the most times at which one key was asked for.</param>
    public string Describe(int secrets, int? moments = null)
    {
        if (!protection.IsFrozen)
        {
            return FormattableString.Invariant(
                $"the most used row was released {_releases.Max() + 1L:N0} times with fresh noise. No epsilon holds for 'release: each-use', since a row also moves the weights"
            );
        }

        double epsilon = GaussianMechanism.EpsilonOf(protection.Noise!.Value, protection.Delta, secrets);
        if (moments is int most)
        {
            double ofKey = GaussianMechanism.EpsilonOf(protection.Noise.Value, protection.Delta, secrets * Math.Max(1, most));
            return FormattableString.Invariant(
                    $"the cut layer's noise gives epsilon {epsilon:G4} at delta {protection.Delta:G2} for one key at one time, and {ofKey:G4} for the key that was asked for at {most:N0} times. "
                ) + "Each further time spends it again, and it does not cover what the encoder has learnt from the log";
        }
        return FormattableString.Invariant(
                $"the cut layer's noise gives epsilon {epsilon:G4} at delta {protection.Delta:G2} for each row, over training and serving together"
            )
            + (secrets > 1 ? $", and {secrets - 1} abandoned start(s)" : "")
            + ". Each further run spends it again";
    }

    public IEnumerable<StoredArray> State() => [new("releases", _releases)];

    private void Count(int[] sourceRows) => Array.ForEach(sourceRows, row => _releases[row]++);
}
