using SplitBst.Core.Features;
using SplitBst.Core.Jobs;

namespace SplitBst.Training.Model;

/// <summary>One party's network, from its ids to its cut layer: each feature's vector, in the job's order.</summary>
internal sealed class BaseModel
{
    private readonly Parameter[] _tableOf;
    private readonly SequenceEncoder?[] _encoderOf;
    private readonly int[] _widthOf;
    private readonly int _target;

    public BaseModel(ParameterSet parameters, FeatureEncoder encoder, ModelKind kind, TransformerSettings transformer)
    {
        IReadOnlyList<FeatureSpec> features = encoder.Features;
        Dictionary<string, Parameter> tables = features.Where(feature => feature.Shares is null).ToDictionary(
            feature => feature.Name,
            feature => parameters.Table($"{feature.Name}.table", encoder.Vocabularies[feature.Name].Size, feature.Dim));
        _tableOf = [.. features.Select(feature => tables[feature.Table])];
        _target = features.ToList().FindIndex(feature => feature.Target);
        _encoderOf = [.. features.Select(feature => feature.Type == FeatureType.Sequence
            ? new SequenceEncoder(parameters, feature, features.ElementAtOrDefault(_target), kind, transformer)
            : null)];
        _widthOf = [.. features.Select((feature, index) => _encoderOf[index]?.Width ?? feature.Dim)];
    }

    public int Width => _widthOf.Sum();

    public Parameter TableOf(int feature) => _tableOf[feature];

    /// <summary>
    /// [batch, <see cref="Width"/>]. Where there is a target, every other feature may have one row for the whole batch,
    /// so that ranking encodes a history once for all candidates.
    /// </summary>
    public T Forward<T>(ITensorOps<T> ops)
    {
        T[] parts = [.. _tableOf.Select(ops.Embed)];
        T? target = _target < 0 ? default : parts[_target];
        for (int feature = 0; feature < parts.Length; feature++)
        {
            if (_encoderOf[feature] is { } encoder)
            {
                parts[feature] = encoder.Forward(ops, parts[feature], ops.RealPositions(feature), target);
            }

            if (_target >= 0 && feature != _target)
            {
                parts[feature] = ops.Broadcast(parts[feature], target!, _widthOf[feature]);
            }
        }

        return ops.Concat(parts);
    }
}
