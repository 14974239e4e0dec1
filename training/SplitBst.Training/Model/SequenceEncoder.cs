using SplitBst.Core.Features;
using SplitBst.Core.Jobs;

namespace SplitBst.Training.Model;

/// <summary>Turns one history into a vector: flattened in <c>bst</c>, pooled in <c>bst-plus</c>.</summary>
internal sealed class SequenceEncoder
{
    /// <summary>Finite, so that a history of padding alone gives a uniform softmax instead of NaN.</summary>
    private const float PaddingPenalty = 1e9f;

    private readonly FeatureSpec _feature;
    private readonly ModelKind _kind;
    private readonly Parameter _positions;
    private readonly EncoderLayer[] _layers;
    private readonly TargetAttention? _attention;

    public SequenceEncoder(ParameterSet parameters, FeatureSpec feature, FeatureSpec? target, ModelKind kind, TransformerSettings settings)
    {
        _feature = feature;
        _kind = kind;
        _positions = parameters.Positions($"{feature.Name}.positions", feature.Length, feature.Dim);
        _layers = [.. Enumerable.Range(0, settings.Layers)
            .Select(layer => new EncoderLayer(parameters, $"{feature.Name}.layer{layer}", feature.Length, feature.Dim, settings))];
        _attention = kind == ModelKind.BstPlus && target is not null
            ? new TargetAttention(parameters, $"{feature.Name}.target_attention", feature.Length, feature.Dim, target.Dim)
            : null;
    }

    public int Width => _kind == ModelKind.Bst ? _feature.Length * _feature.Dim : _feature.Dim;

    /// <param name="ops">The back end.</param>
    /// <param name="items">[batch, length, dim]</param>
    /// <param name="isReal">[batch, length]</param>
    /// <param name="target">[batch, target's dim], where the party has a target.</param>
    /// <returns>[batch, <see cref="Width"/>]; zeros for a history of padding alone.</returns>
    public T Forward<T>(ITensorOps<T> ops, T items, T isReal, T? target)
    {
        T paddingBias = ops.Multiply(ops.Subtract(isReal, ops.Constant(1)), ops.Constant(PaddingPenalty));
        T encoded = ops.Add(items, ops.Weight(_positions));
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
        T scores = _attention is null ? paddingBias : ops.Add(_attention.Scores(ops, target!, encoded), paddingBias);
        T weights = ops.Reshape(ops.Softmax(scores), 1, _feature.Length);
        return ops.Reshape(ops.MatMul(weights, encoded), Width);
    }
}
