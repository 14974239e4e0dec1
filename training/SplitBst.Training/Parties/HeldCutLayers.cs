using SplitBst.Core.Storage;

namespace SplitBst.Training.Parties;

/// <summary>The cut layer of each of a partner's slots, at the label party. They hold as long as the partner's weights do.</summary>
internal sealed class HeldCutLayers(int width, Memory<float>[] chunks)
{
    public const int ChunkSlots = PartyNetwork.ScoringBatch;

    private const int RequestsInFlight = 16;

    public int Width => width;

    /// <summary>Each is [<see cref="ChunkSlots"/>, width], but for the last.</summary>
    public IReadOnlyList<Memory<float>> Chunks => chunks;

    public ReadOnlySpan<float> this[int slot] => chunks[slot / ChunkSlots].Span.Slice(slot % ChunkSlots * width, width);

    /// <summary>Asks for every slot once, in their own order, which tells the partner nothing.</summary>
    public static HeldCutLayers Fetch(PartnerJoin join, MatrixCodec codec, HeldCutLayers? stale = null)
    {
        var requests = Enumerable
            .Range(0, join.Rows.Slots)
            .Chunk(ChunkSlots)
            .Select(slots => (slots.Length, Reply: join.Partner.InferAsync(slots)));
        return new HeldCutLayers(
            codec.Width,
            [
                .. requests
                    .InFlight(RequestsInFlight)
                    .Select((request, chunk) => Keep(chunk, join.Receive(request.Reply, codec.ForScoring(), request.Length))),
            ]
        );

        // A spill frees nothing, so the earlier room is used again.
        Memory<float> Keep(int chunk, float[] received)
        {
            Memory<float> kept = stale?.Chunks[chunk] ?? Spill.Allocate<float>(received.Length);
            received.CopyTo(kept);
            return kept;
        }
    }
}
