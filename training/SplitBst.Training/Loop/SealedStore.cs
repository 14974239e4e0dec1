using SplitBst.Core.Jobs;
using SplitBst.Core.Storage;
using SplitBst.Training.Checkpoints;
using SplitBst.Training.Data;
using SplitBst.Training.Parties;

namespace SplitBst.Training.Loop;

/// <summary>What a sealed partner has sent, beside the label party's checkpoints, so that a run resumes without that partner.</summary>
internal sealed class SealedStore(CheckpointStore checkpoints, PartySpec spec)
{
    private const long OnlyStep = 1;

    private readonly CheckpointStore _store = checkpoints.Within(spec.Name);

    public static bool AreAlike(PartnerJoin first, PartnerJoin second) =>
        first.Rows.SlotOfRow.SequenceEqual(second.Rows.SlotOfRow)
        && first.Sealed!.Chunks.Zip(second.Sealed!.Chunks).All(pair => pair.First.Span.SequenceEqual(pair.Second.Span));

    public string? NewestRun() => _store.NewestRun();

    /// <returns>Null if nothing whole is stored for the run.</returns>
    public PartnerJoin? Read(string runId, IPartner partner)
    {
        if (!_store.Usable(runId).Any(stored => stored.RunId == runId))
        {
            return null;
        }
        var content = new Content();
        _store.Restore(runId, OnlyStep, [content]);
        return new PartnerJoin(partner, new RowJoin(spec, content.SlotOfRow!, content.Sizes[1]), IsFrozen: true)
        {
            Sealed = new HeldCutLayers(content.Sizes[2], content.Chunks!),
        };
    }

    public void Write(string runId, PartnerJoin join)
    {
        var content = new Content
        {
            Sizes = [join.Rows.SlotOfRow.Count, join.Rows.Slots, join.Sealed!.Width],
            SlotOfRow = join.Rows.SlotOfRow,
            Chunks = [.. join.Sealed.Chunks],
        };
        _store.Save(runId, OnlyStep, new RunBasis(Secret: []), [content]);
    }

    private sealed class Content : IStateful
    {
        /// <summary>The label party's rows, the slots and the width.</summary>
        public int[] Sizes { get; init; } = new int[3];

        public SpillList<int>? SlotOfRow { get; set; }

        public Memory<float>[]? Chunks { get; set; }

        public IEnumerable<StoredArray> State()
        {
            yield return new StoredArray("sizes", Sizes);

            // Read only now, since restoring the sizes decides what follows.
            yield return new StoredArray("slot_of_row", (SlotOfRow ??= new(Sizes[0])).Memory);
            Chunks ??=
            [
                .. Enumerable
                    .Range(0, Sizes[1])
                    .Chunk(HeldCutLayers.ChunkSlots)
                    .Select(slots => Spill.Allocate<float>(slots.Length * Sizes[2])),
            ];
            foreach (Memory<float> chunk in Chunks)
            {
                yield return new StoredArray("cut_layers", chunk);
            }
        }
    }
}
