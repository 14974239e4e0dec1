using SplitBst.Core.Features;

namespace SplitBst.Training.Model;

/// <summary>
/// A number as one ramp for each piece between two knots: 0 below the piece, 1 above it, and linear within. A linear layer
/// on these is any continuous function that is straight on each piece (Gorishniy et al., arXiv 2203.05556).
/// </summary>
internal sealed class PiecewiseLinear(float[] knots)
{
    private readonly float[] _starts = knots[..^1];
    private readonly float[] _slopes = [.. knots.Zip(knots[1..], (start, end) => 1 / (end - start))];

    /// <summary>The ramps, then the number and its flag for missing.</summary>
    public int Width => _starts.Length + 2;

    public static PiecewiseLinear? Of(FeatureEncoder encoder, int feature) =>
        encoder.Features[feature].Pieces is null ? null : new(encoder.CodecOf(feature).Store().Knots!);

    /// <returns>[batch, <see cref="Width"/>]. The ramps are centred, so that their weights do not all move together with the bias.</returns>
    public T Forward<T>(IModelOps<T> ops, int feature)
    {
        T number = ops.Numbers(feature); // [batch, 2]
        T value = ops.MatMul(number, ops.Reshape(ops.Constants([1, 0]), 1)); // [batch, 1]
        T rising = ops.Relu(ops.Multiply(ops.Subtract(value, ops.Constants(_starts)), ops.Constants(_slopes)));
        T ramps = ops.Subtract(ops.Constant(0.5f), ops.Relu(ops.Subtract(ops.Constant(1), rising)));
        return ops.Concat([ramps, number]);
    }
}
