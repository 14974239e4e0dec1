using SplitBst.Core.Features;
using SplitBst.Core.Jobs;
using SplitBst.Core.Privacy;

namespace SplitBst.Training.Model;

/// <summary>From a party's features to its cut layer, [batch, <see cref="Width"/>].</summary>
internal interface ICutModel : IForward
{
    int Width { get; }
}

/// <summary>One party's network, from its inputs to its cut layer: each feature's vector, in the job's order.</summary>
internal sealed class BaseModel : ICutModel
{
    private readonly Part[] _parts;
    private readonly RepeatSignal[] _repeats;
    private readonly Bottleneck? _bottleneck;

    /// <param name="parameters">Receives its weights.</param>
    /// <param name="encoder">The party's features.</param>
    /// <param name="kind">How a history is encoded.</param>
    /// <param name="transformer">And with what sizes.</param>
    /// <param name="compositions">For the categories whose embeddings are sums.</param>
    /// <param name="protection">A partner's.</param>
    /// <param name="hidesTarget">The target is the answer and no input, and histories of items are pooled.</param>
    public BaseModel(
        ParameterSet parameters,
        FeatureEncoder encoder,
        ModelKind kind,
        TransformerSettings transformer,
        IReadOnlyDictionary<string, Composition>? compositions = null,
        FeatureProtection? protection = null,
        bool hidesTarget = false
    )
    {
        Vectors = new FeatureVectors(parameters, encoder, compositions) { HidesTarget = hidesTarget };
        Catalogue? catalogue = hidesTarget ? Catalogue.Of(encoder) : null;
        List<Part> parts = [];
        List<RepeatSignal> repeats = [];
        foreach (
            (int index, FeatureSpec feature) in encoder
                .Features.Index()
                .Where(feature => feature.Item.Along is null && feature.Index != catalogue?.Target)
        )
        {
            if (catalogue?.Histories.Contains(index) == true)
            {
                parts.Add(new Part(index, feature.Dim, Pooling: new(parameters, Vectors, index, transformer)));
            }
            else if (feature.Type == FeatureType.Sequence)
            {
                var sequence = new SequenceEncoder(parameters, Vectors, index, kind, transformer);
                parts.Add(new Part(index, sequence.Width, sequence));
            }
            else
            {
                parts.Add(new Part(index, feature.Dim));
            }

            if (feature.Repeats)
            {
                repeats.Add(new RepeatSignal(parameters, feature.Name, index, Vectors.Target!.Value, feature.Length));
            }
        }

        (_parts, _repeats) = ([.. parts], [.. repeats]);
        int joined = _parts.Sum(part => part.Width) + (_repeats.Length * RepeatSignal.Width);
        _bottleneck = protection is null ? null : new Bottleneck(parameters, joined, protection);
        Width = _bottleneck?.Width ?? joined;
    }

    public FeatureVectors Vectors { get; }

    public int Width { get; }

    /// <summary>Where each pooled history begins in the cut layer.</summary>
    public IEnumerable<int> PooledOffsets =>
        _parts.Index().Where(part => part.Item.Pooling is not null).Select(part => _parts[..part.Index].Sum(earlier => earlier.Width));

    /// <summary>
    /// [batch, <see cref="Width"/>]. Where there is a target, every other feature may have one row for the whole batch,
    /// so that ranking encodes a history once for all candidates.
    /// </summary>
    public T Forward<T>(IModelOps<T> ops)
    {
        T[] vectors = Array.ConvertAll(_parts, part => VectorOf(ops, part));
        int target = Array.FindIndex(_parts, part => part.Feature == Vectors.Target);
        for (int part = 0; part < vectors.Length && target >= 0; part++)
        {
            vectors[part] = part == target ? vectors[part] : ops.Broadcast(vectors[part], vectors[target], _parts[part].Width);
        }

        T joined = ops.Concat([.. vectors, .. _repeats.Select(signal => signal.Forward(ops))]);
        return _bottleneck is null ? joined : _bottleneck.Forward(ops, joined);
    }

    private T VectorOf<T>(IModelOps<T> ops, Part part) =>
        part switch
        {
            { Sequence: { } sequence } => ops.Encode(sequence),
            { Pooling: { } pooling } => pooling.Forward(ops),
            _ => Vectors.OfRow(ops, part.Feature),
        };

    private sealed record Part(int Feature, int Width, SequenceEncoder? Sequence = null, EventPooling? Pooling = null);
}
