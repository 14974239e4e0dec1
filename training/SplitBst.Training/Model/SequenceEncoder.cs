using SplitBst.Core.Features;
using SplitBst.Core.Jobs;

namespace SplitBst.Training.Model;

/// <summary>One history's block, from its ids to its vector. A back end may run it as one fused operation.</summary>
internal sealed class SequenceEncoder
{
    private readonly FeatureVectors _vectors;
    private readonly int _index;
    private readonly int[] _sides;
    private readonly IHistoryEncoder _encoder;

    public SequenceEncoder(ParameterSet parameters, FeatureVectors vectors, int index, ModelKind kind, TransformerSettings settings)
    {
        FeatureSpec feature = vectors.Features[index];
        (_vectors, _index) = (vectors, index);
        _sides = [.. Enumerable.Range(0, vectors.Features.Count).Where(side => vectors.Features[side].Along == feature.Name)];
        int? targetWidth = vectors.Target is int target ? vectors.Features[target].Dim : null;
        _encoder = kind switch
        {
            ModelKind.Bst => new BstEncoder(parameters, feature, settings),
            ModelKind.BstPlus => new BstPlusEncoder(parameters, feature, settings, targetWidth),
            _ => new DinEncoder(parameters, feature, targetWidth),
        };
    }

    public IReadOnlyList<FeatureSpec> Features => _vectors.Features;

    /// <summary>Of each event's vector.</summary>
    public int Dim => Features[_index].Dim;

    public int Width => _encoder.Width;

    /// <returns>[batch, <see cref="Width"/>]</returns>
    public T Forward<T>(ITensorOps<T> ops)
    {
        T isReal = ops.RealPositions(_index);
        T paddingBias = FeatureVectors.PaddingBias(ops, isReal);
        return _encoder.Forward(
            ops,
            new History<T>(
                _vectors.Of(ops, _index),
                items => _sides.Aggregate(items, (sum, side) => ops.Add(sum, _vectors.Of(ops, side))),
                isReal,
                paddingBias,
                _vectors.Target is int target ? () => _vectors.Of(ops, target) : null
            )
        );
    }
}
