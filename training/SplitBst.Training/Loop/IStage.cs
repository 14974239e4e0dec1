using SplitBst.Core.Evaluation;
using SplitBst.Training.Parties;
using SplitBst.Training.Tasks;

namespace SplitBst.Training.Loop;

/// <summary>A batch whose cut layers the partners have been asked for. It has no step if it is only scored.</summary>
internal sealed record PendingBatch(long? Step, int[] Rows, PartnerBatch[] Partners)
{
    private const int ScoringBatchesInFlight = 8;

    /// <summary>Asks all partners, without waiting for any.</summary>
    public static PendingBatch Begin(IEnumerable<PartnerLink> links, long? step, int[] rows) =>
        new(step, rows, [.. links.Select(link => new PartnerBatch(link, rows, step))]);

    public static IEnumerable<PendingBatch> ToScore(IEnumerable<PartnerLink> links, int[] rows, int most = int.MaxValue) =>
        rows.Chunk(Math.Min(most, Parties.PartyNetwork.ScoringBatch))
            .Select(chunk => Begin(links, step: null, chunk))
            .InFlight(ScoringBatchesInFlight);
}

/// <summary>Something that is trained for epochs, until validation no longer improves.</summary>
internal interface IStage
{
    /// <summary>What its lines in the log begin with.</summary>
    string EpochName { get; }

    EarlyStopping Stopping { get; }

    /// <param name="epoch">From 1.</param>
    ReadOnlyMemory<int> OrderOf(int epoch);

    PendingBatch Begin(long step, int[] rows);

    /// <summary>Finishes a training step: the loss, then each party's gradient to that party.</summary>
    /// <returns>The batch's mean loss.</returns>
    double Learn(PendingBatch batch);

    Metrics Measure(int[] rows);

    /// <summary>The present weights are the best so far.</summary>
    void KeepAsBest();
}
