using SplitBst.Core.Features;
using SplitBst.Core.Features.Codecs;
using SplitBst.Core.Randomness;

namespace SplitBst.Training.Model;

/// <summary>Where a worker's rows lie in the whole batch, so that it draws the masks that the whole would.</summary>
/// <param name="Places">Each row's.</param>
/// <param name="RowsBefore">Of a base model: encodes the rows that come before them.</param>
internal sealed record BatchShare(int[] Places, Func<FeatureBatch>? RowsBefore = null);

/// <summary>The operations by which values enter a pass from main memory. A back end only says how it loads one such tensor.</summary>
/// <param name="random">The source of dropout masks; null for a pass that only scores.</param>
/// <param name="batch">The rows whose features the pass reads.</param>
internal abstract class BatchInputs<T>(SeededRandom? random, FeatureBatch? batch)
{
    private Dictionary<int, int[]>? _events;

    /// <summary>Set where the pass has a part of a batch.</summary>
    public BatchShare? Share { get; init; }

    protected SeededRandom? Random => random;

    protected FeatureBatch? Batch => batch;

    public virtual T Weight(Parameter parameter) => Load(HostTensor.Of(parameter));

    public T Input(Feed<float> feed) => Load(new(feed.Shape, values => feed.Values.CopyTo(values), feed.Sink));

    public virtual T Embed(Embedding embedding, int feature) => Vectors(embedding, batch!.Ids(feature), batch.Shape(feature));

    public T Numbers(int feature) => Load(new(batch!.Shape(feature), values => batch.Numbers(feature).Span.CopyTo(values)));

    public T RealPositions(int feature) => Load(new(batch!.Shape(feature), mask => batch.MarkRealPositions(feature, mask)));

    public T Matches(int list, int category) => Load(new(batch!.Shape(list), mask => MarkMatches(list, category, mask)));

    public T Constant(float value) => Load(new([], values => values[0] = value));

    public T Constants(float[] values) => Load(new([values.Length], storage => values.CopyTo(storage)));

    public T Dropout(T input, double rate) => Dropout(input, rate, () => Share?.Places);

    public T DropoutOfEvents(T events, double rate, int list) =>
        Dropout(events, rate, () =>
            Share is null ? null : [.. Enumerable.Range(EventsIn(Share.RowsBefore!(), list).Length, EventsOf(list).Length)]
        );

    public T Indices(Feed<long> feed) => LoadIndices(feed.Shape, at => feed.Values[at]);

    public T Rows(Embedding embedding, long[] ids) => Vectors(embedding, ids, [ids.Length]);

    public (T Rows, T Positions) Events(int list)
    {
        int[] events = EventsOf(list);
        int length = batch!.Features[list].Length;
        return (LoadIndices([events.Length], at => events[at] / length), LoadIndices([events.Length], at => events[at] % length));
    }

    public T EmbedEvents(Embedding embedding, int feature, int list)
    {
        long[] ids = Array.ConvertAll(EventsOf(list), at => batch!.Ids(feature).Span[at]);
        return Vectors(embedding, ids, [ids.Length]);
    }

    public T NumbersOfEvents(int feature, int list) => Load(new([EventsOf(list).Length, 2], values =>
            {
                foreach ((int index, int at) in EventsOf(list).Index())
                {
                    batch!.Numbers(feature).Span.Slice(2 * at, 2).CopyTo(values[(2 * index)..]);
                }
            }));

    public abstract T Multiply(T left, T right);

    /// <summary>Indices travel as floats with everything else, which holds them exactly up to 16 million.</summary>
    protected abstract T AsIndices(T floats);

    protected abstract T Load(HostTensor tensor);

    protected abstract long[] ShapeOf(T tensor);

    protected virtual T Vectors(Embedding embedding, ReadOnlyMemory<long> ids, long[] shape) =>
        Load(
            new(
                [.. shape, embedding.Width],
                vectors => embedding.Gather(ids.Span, vectors),
                gradient => embedding.AddGradients(ids.Span, gradient)
            )
        );

    private T Dropout(T input, double rate, Func<int[]?> places)
    {
        return random is null || rate == 0 ? input : Multiply(input, Load(new(ShapeOf(input), Fill)));

        void Fill(Span<float> mask)
        {
            if (places() is { } some)
            {
                new DropoutMask(rate).Fill(mask, DropoutMask.KeyFrom(random), some);
            }
            else
            {
                new DropoutMask(rate).Fill(mask, DropoutMask.KeyFrom(random));
            }
        }
    }

    private T LoadIndices(long[] shape, Func<int, long> indexAt) => AsIndices(Load(new(shape, values =>
                {
                    for (int at = 0; at < values.Length; at++)
                    {
                        values[at] = indexAt(at);
                    }
                })));

    /// <summary>Their places in the rows' [rows, length].</summary>
    private static int[] EventsIn(FeatureBatch rows, int list)
    {
        ReadOnlySpan<long> ids = rows.Ids(list).Span;
        int length = rows.Features[list].Length;
        List<int> found = [];
        for (int at = 0; at < ids.Length; at++)
        {
            if (ids[at] != Vocabulary.Padding || at % length == length - 1)
            {
                found.Add(at);
            }
        }

        return [.. found];
    }

    private int[] EventsOf(int list) =>
        (_events ??= []).TryGetValue(list, out int[]? events) ? events : _events[list] = EventsIn(batch!, list);

    private void MarkMatches(int list, int category, Span<float> mask)
    {
        ReadOnlySpan<long> ids = batch!.Ids(list).Span;
        ReadOnlySpan<long> wanted = batch.Ids(category).Span;
        int length = batch.Features[list].Length;
        for (int at = 0; at < ids.Length; at++)
        {
            mask[at] = ids[at] == wanted[at / length] && ids[at] >= Vocabulary.Reserved ? 1 : 0;
        }
    }
}
