using SplitBst.Core.Evaluation;
using static System.FormattableString;

namespace SplitBst.Training.Reporting;

/// <summary>The report's figures and chart for a number.</summary>
/// <param name="outputs">For the rows that the report is about.</param>
/// <param name="labels">Theirs.</param>
internal sealed class NumberReport(float[] outputs, float[] labels) : ITaskReport
{
    private const int Bins = 10;

    public IEnumerable<(string Figure, string Name)> Headline(TaskResult result)
    {
        (string split, Metrics figures) = result.Headline;
        return [(Invariant($"{figures.Rmse:F4}"), $"{split} RMSE"), (Invariant($"{figures.R2:F4}"), "share of variance explained")];
    }

    public void AddDetails(Page page, TaskResult result)
    {
        (double X, double Y)[] points =
        [
            .. outputs
                .Zip(labels)
                .OrderBy(row => row.First)
                .Chunk((labels.Length + Bins - 1) / Bins)
                .Select(rows => (rows.Average(row => (double)row.First), rows.Average(row => (double)row.Second))),
        ];
        Series ideal = new("equal", [(points[0].X, points[0].X), (points[^1].X, points[^1].X)], Marks.Line);
        page.Section(
            "Calibration",
            isWide: false,
            new Chart("mean score", "mean label", new Series("model", points), ideal).ToHtml(),
            Page.Paragraph("Each dot is a tenth of the rows.")
        );
    }
}
