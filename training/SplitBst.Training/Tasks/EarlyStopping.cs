namespace SplitBst.Training.Tasks;

/// <summary>How well one epoch's weights fit the validation rows.</summary>
/// <param name="Quality">The task's headline figure, such as the AUC.</param>
/// <param name="Loss">Its loss.</param>
internal readonly record struct ValidationFit(double Quality, double Loss);

/// <summary>Chooses the best epoch, and says when to stop looking for a better one.</summary>
/// <param name="patience">Epochs without progress.</param>
/// <param name="tolerance">Qualities that differ by no more than this are a tie, which the loss decides. Null goes by the quality alone.</param>
internal sealed class EarlyStopping(int patience, double? tolerance)
{
    /// <summary>No earlier epoch is kept in place of this one.</summary>
    public int FirstCandidate { get; init; } = 1;

    /// <returns>From 1; 0 before the first epoch.</returns>
    public int BestEpoch(IReadOnlyList<ValidationFit> epochs)
    {
        int best = 0;
        for (int epoch = 1; epoch <= epochs.Count; epoch++)
        {
            if (epoch <= FirstCandidate || IsBetter(epochs[epoch - 1], epochs[best - 1]))
            {
                best = epoch;
            }
        }

        return best;
    }

    /// <summary>A new lowest loss is progress too, even if the quality has not followed yet.</summary>
    public bool HasStalled(IReadOnlyList<ValidationFit> epochs)
    {
        int lastProgress = BestEpoch(epochs);
        if (tolerance is not null && epochs.Count > 0)
        {
            lastProgress = Math.Max(lastProgress, epochs.Index().MinBy(epoch => epoch.Item.Loss).Index + 1);
        }

        return epochs.Count - lastProgress >= patience;
    }

    private bool IsBetter(ValidationFit later, ValidationFit best) =>
        double.IsNaN(later.Quality) || Math.Abs(later.Quality - best.Quality) <= tolerance
            ? later.Loss < best.Loss
            : later.Quality > best.Quality;
}
