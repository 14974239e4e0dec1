using SplitBst.Core.Features;
using SplitBst.Core.Jobs;
using SplitBst.Core.Privacy;

namespace SplitBst.Training.Model;

/// <summary>One party's network, from its inputs to its cut layer: each feature's vector, in the job's order.</summary>
internal sealed class BaseModel : IForward
{
    private readonly FeatureVectors _vectors;
    private readonly (int Feature, SequenceEncoder? Sequence, int Width)[] _parts;
    private readonly RepeatSignal[] _repeats;
    private readonly Bottleneck? _bottleneck;

    public BaseModel(
        ParameterSet parameters,
        FeatureEncoder encoder,
        ModelKind kind,
        TransformerSettings transformer,
        IReadOnlyDictionary<string, Composition>? compositions = null,
        FeatureProtection? protection = null
    )
    {
        _vectors = new FeatureVectors(parameters, encoder, compositions);
        _parts =
        [
            .. encoder
                .Features.Index()
                .Where(feature => feature.Item.Along is null)
                .Select(feature =>
                {
                    SequenceEncoder? sequence =
                        feature.Item.Type == FeatureType.Sequence ? new(parameters, _vectors, feature.Index, kind, transformer) : null;
                    return (feature.Index, sequence, sequence?.Width ?? feature.Item.Dim);
                }),
        ];
        _repeats =
        [
            .. encoder
                .Features.Index()
                .Where(feature => feature.Item.Repeats)
                .Select(feature => new RepeatSignal(
                    parameters,
                    feature.Item.Name,
                    feature.Index,
                    _vectors.Target!.Value,
                    feature.Item.Length
                )),
        ];
        int joined = _parts.Sum(part => part.Width) + (_repeats.Length * RepeatSignal.Width);
        _bottleneck = protection is null ? null : new Bottleneck(parameters, joined, protection);
        Width = _bottleneck?.Width ?? joined;
    }

    public int Width { get; }

    /// <summary>
    /// [batch, <see cref="Width"/>]. Where there is a target, every other feature may have one row for the whole batch,
    /// so that ranking encodes a history once for all candidates.
    /// </summary>
    public T Forward<T>(IModelOps<T> ops)
    {
        T[] vectors = Array.ConvertAll(_parts, part => part.Sequence is { } sequence ? ops.Encode(sequence)
            : _vectors.Features[part.Feature].IsList ? _vectors.MeanOf(ops, part.Feature)
            : _vectors.Of(ops, part.Feature));
        int target = Array.FindIndex(_parts, part => part.Feature == _vectors.Target);
        for (int part = 0; part < vectors.Length && target >= 0; part++)
        {
            vectors[part] = part == target ? vectors[part] : ops.Broadcast(vectors[part], vectors[target], _parts[part].Width);
        }

        T joined = ops.Concat([.. vectors, .. _repeats.Select(signal => signal.Forward(ops))]);
        return _bottleneck is null ? joined : _bottleneck.Forward(ops, joined);
    }
}
