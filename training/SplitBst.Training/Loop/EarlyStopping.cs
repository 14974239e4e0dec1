namespace SplitBst.Training.Loop;

/// <summary>How well one epoch's weights fit the validation rows.</summary>
internal readonly record struct ValidationFit(double Auc, double LogLoss);

/// <summary>Chooses the best epoch, and says when to stop looking for a better one.</summary>
/// <param name="patience">Epochs without progress.</param>
/// <param name="tolerance">AUCs that differ by no more than this are a tie, which the log loss decides. Null goes by the AUC alone.</param>
internal sealed class EarlyStopping(int patience, double? tolerance)
{
    /// <summary>No earlier epoch is kept in place of this one.</summary>
    public int FirstCandidate { get; init; } = 1;

    /// <summary>The most that one validation row can change the AUC.</summary>
    public static double ToleranceFor(bool[] labels)
    {
        int positives = labels.Count(label => label);
        return 1.0 / Math.Max(1, Math.Min(positives, labels.Length - positives));
    }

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

    /// <summary>A new lowest log loss is progress too, even if the AUC has not followed yet.</summary>
    public bool HasStalled(IReadOnlyList<ValidationFit> epochs)
    {
        int lastProgress = BestEpoch(epochs);
        if (tolerance is not null && epochs.Count > 0)
        {
            lastProgress = Math.Max(lastProgress, epochs.Index().MinBy(epoch => epoch.Item.LogLoss).Index + 1);
        }

        return epochs.Count - lastProgress >= patience;
    }

    private bool IsBetter(ValidationFit later, ValidationFit best) =>
        Math.Abs(later.Auc - best.Auc) <= tolerance ? later.LogLoss < best.LogLoss : later.Auc > best.Auc;
}
