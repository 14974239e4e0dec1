namespace SplitBst.Core.Evaluation;

/// <summary>How well scores fit labels. A score of 0.5 or more counts as a positive prediction.</summary>
/// <param name="Rows">The number of rows scored.</param>
/// <param name="Auc">The area under the ROC curve; a tie counts as half.</param>
/// <param name="LogLoss">The mean binary cross-entropy, with scores kept 1e-7 away from 0 and 1.</param>
/// <param name="Accuracy">The share of rows predicted correctly.</param>
/// <param name="Precision">The share of positive predictions that are right; 0 when there are none.</param>
/// <param name="Recall">The share of positive rows that are predicted positive.</param>
public sealed record Metrics(int Rows, double Auc, double LogLoss, double Accuracy, double Precision, double Recall)
{
    private const double Margin = 1e-7;

    /// <summary>The figure by which the best epoch is chosen.</summary>
    internal double Quality => Auc;

    internal string QualityName => Rows >= 0 ? "AUC" : "";

    /// <summary>The labels must hold both classes: see <see cref="RequireBothClasses"/>.</summary>
    internal static Metrics Of(ReadOnlySpan<float> scores, ReadOnlySpan<bool> labels)
    {
        int positives = labels.Count(true),
            predicted = 0,
            truePositives = 0;
        double loss = 0;
        for (int row = 0; row < scores.Length; row++)
        {
            double score = Math.Clamp(scores[row], Margin, 1 - Margin);
            loss -= Math.Log(labels[row] ? score : 1 - score);
            predicted += score >= 0.5 ? 1 : 0;
            truePositives += score >= 0.5 && labels[row] ? 1 : 0;
        }

        int wrong = predicted - truePositives + (positives - truePositives);
        return new Metrics(
            scores.Length,
            AreaUnderCurve(scores, labels),
            loss / scores.Length,
            1 - ((double)wrong / scores.Length),
            predicted == 0 ? 0 : (double)truePositives / predicted,
            (double)truePositives / positives
        );
    }

    internal static double AreaUnderCurve(ReadOnlySpan<float> scores, ReadOnlySpan<bool> labels) =>
        new WeightedAuc(scores, labels).With([1]);

    /// <summary>The heading of <see cref="TableRows"/>.</summary>
    internal static string[] TableHeader => ["", "rows", "AUC", "log loss", "accuracy", "precision", "recall"];

    /// <summary>A row for each name that has figures.</summary>
    internal static IEnumerable<string[]> TableRows(params (string Name, Metrics? Metrics)[] rows) =>
        rows.Where(row => row.Metrics is not null).Select(row => (string[])[row.Name, .. row.Metrics!.Spell()]);

    private string[] Spell() =>
        [
            Text.Wording.Count(Rows),
            .. new[] { Auc, LogLoss, Accuracy, Precision, Recall }.Select(figure => FormattableString.Invariant($"{figure:F4}")),
        ];

    internal static void RequireBothClasses(ReadOnlySpan<bool> labels, string place, string remedy)
    {
        if (labels.IsEmpty)
        {
            throw new InputException($"{place}: there are no rows. Give rows of both classes.");
        }

        if (!labels.Contains(!labels[0]))
        {
            throw new InputException(
                $"{place}: every label is {(labels[0] ? "positive" : "negative")}, and both classes are needed. {remedy}"
            );
        }
    }
}
