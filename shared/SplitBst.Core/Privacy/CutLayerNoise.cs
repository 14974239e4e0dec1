using System.Numerics.Tensors;
using System.Text;
using SplitBst.Core.Features;

namespace SplitBst.Core.Privacy;

/// <summary>A partner's noise on its cut layer, in training and serving alike.</summary>
internal sealed class CutLayerNoise(FeatureProtection protection, byte[] secret)
{
    /// <summary>Stands for the exported weights where a training step is asked for.</summary>
    public const long Served = -1;

    private readonly SecretRandom _random = new(secret);
    private readonly float _deviation = (float)(2 * protection.Clip!.Value * protection.Noise!.Value);

    /// <summary>
    /// Noise that follows from the row's key and values. Asking again gives the same answer, so there is nothing to
    /// average; and changed values get new noise, so that two answers cannot be subtracted to show the change.
    /// </summary>
    /// <param name="cutLayer">[rows, width]</param>
    /// <param name="batch">The rows.</param>
    /// <param name="keys">Each row's key.</param>
    /// <param name="weightsVersion">Other weights need other noise, for the same reason.</param>
    public void AddFixed(Span<float> cutLayer, FeatureBatch batch, IReadOnlyList<string> keys, long weightsVersion = Served)
    {
        for (int row = 0; row < batch.Rows; row++)
        {
            int width = cutLayer.Length / batch.Rows;
            Add(
                cutLayer.Slice(row * width, width),
                [.. SecretRandom.Context("row", weightsVersion), .. batch.BytesOf(row), .. Encoding.UTF8.GetBytes(keys[row])]
            );
        }
    }

    public void AddFresh(Span<float> cutLayer, long step) => Add(cutLayer, SecretRandom.Context("step", step));

    private void Add(Span<float> values, byte[] context) =>
        TensorPrimitives.MultiplyAdd(_random.Gaussians(context, values.Length), _deviation, values, values);
}
