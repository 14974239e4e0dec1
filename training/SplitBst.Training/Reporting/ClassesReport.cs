using SplitBst.Core.Evaluation;
using SplitBst.Core.Text;
using static System.FormattableString;

namespace SplitBst.Training.Reporting;

/// <summary>The report's figures for one of several classes.</summary>
/// <param name="names">The classes.</param>
/// <param name="counts">[label, predicted], for the rows that the report is about.</param>
internal sealed class ClassesReport(IReadOnlyList<string> names, int[][] counts) : ITaskReport
{
    private const int MostShown = 12;

    public IEnumerable<(string Figure, string Name)> Headline(TaskResult result)
    {
        (string split, Metrics figures) = result.Headline;
        return [(Invariant($"{figures.Accuracy:F4}"), $"{split} accuracy"), (Invariant($"{figures.LogLoss:F4}"), $"{split} log loss")];
    }

    public void AddDetails(Page page, TaskResult result)
    {
        int[] shown = [.. Enumerable.Range(0, names.Count).OrderByDescending(label => counts[label].Sum()).Take(MostShown).Order()];
        page.Section(
            "What each class was taken for",
            isWide: true,
            Page.Table(["label", "rows", .. shown.Select(label => names[label]), "recall"], shown.Select(RowOf)),
            Page.Paragraph(
                $"Each column is a predicted class{(shown.Length < names.Count ? $", of the {MostShown} commonest" : "")}. In the results, AUC, precision and recall are means over the classes."
            )
        );

        string[] RowOf(int label) =>
            [
                names[label],
                Wording.Count(counts[label].Sum()),
                .. shown.Select(predicted => Wording.Count(counts[label][predicted])),
                Invariant($"{(double)counts[label][label] / Math.Max(1, counts[label].Sum()):F3}"),
            ];
    }
}
