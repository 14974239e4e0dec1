using SplitBst.Core.Features;
using SplitBst.Core.Jobs;

namespace SplitBst.Training.Model;

/// <summary>Turns one history into a vector: flattened in <c>bst</c>, pooled in <c>bst-plus</c>.</summary>
internal sealed class SequenceEncoder
{
    private readonly FeatureVectors _vectors;
    private readonly int _index;
    private readonly FeatureSpec _feature;
    private readonly int[] _sides;
    private readonly ModelKind _kind;
    private readonly Parameter _positions;
    private readonly EncoderLayer[] _layers;
    private readonly TargetAttention? _attention;

    public SequenceEncoder(ParameterSet parameters, FeatureVectors vectors, int index, ModelKind kind, TransformerSettings settings)
    {
        FeatureSpec feature = _feature = vectors.Features[index];
        (_vectors, _index, _kind) = (vectors, index, kind);
        _sides = [.. Enumerable.Range(0, vectors.Features.Count).Where(side => vectors.Features[side].Along == feature.Name)];
        _positions = parameters.Positions($"{feature.Name}.positions", feature.Length, feature.Dim);
        _layers =
        [
            .. Enumerable
                .Range(0, settings.Layers)
                .Select(layer => new EncoderLayer(parameters, $"{feature.Name}.layer{layer}", feature.Length, feature.Dim, settings)),
        ];
        _attention =
            kind == ModelKind.BstPlus && vectors.Target is int target
                ? new TargetAttention(
                    parameters,
                    $"{feature.Name}.target_attention",
                    feature.Length,
                    feature.Dim,
                    vectors.Features[target].Dim
                )
                : null;
    }

    public IReadOnlyList<FeatureSpec> Features => _vectors.Features;

    public int Width => _kind == ModelKind.Bst ? _feature.Length * _feature.Dim : _feature.Dim;

    /// <returns>[batch, <see cref="Width"/>]; zeros for a history of padding alone.</returns>
    public T Forward<T>(ITensorOps<T> ops)
    {
        T isReal = ops.RealPositions(_index),
            paddingBias = FeatureVectors.PaddingBias(ops, isReal); // [batch, length]
        T encoded = ops.Add(_vectors.Of(ops, _index), ops.Weight(_positions)); // [batch, length, dim]
        foreach (int side in _sides)
        {
            encoded = ops.Add(encoded, _vectors.Of(ops, side));
        }

        foreach (EncoderLayer layer in _layers)
        {
            encoded = layer.Forward(ops, encoded, paddingBias);
        }

        encoded = ops.Multiply(encoded, ops.Reshape(isReal, _feature.Length, 1));
        if (_kind == ModelKind.Bst)
        {
            return ops.Reshape(encoded, Width);
        }

        // Without a target every real position scores alike, which is the masked mean.
        T scores = _attention is null
            ? paddingBias
            : ops.Add(_attention.Scores(ops, _vectors.Of(ops, _vectors.Target!.Value), encoded), paddingBias);
        T weights = ops.Reshape(ops.Softmax(scores), 1, _feature.Length);
        return ops.Reshape(ops.MatMul(weights, encoded), Width);
    }
}
