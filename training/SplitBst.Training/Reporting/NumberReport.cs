using SplitBst.Core.Evaluation;
using static System.FormattableString;

namespace SplitBst.Training.Reporting;

/// <summary>The report's figures and chart for a number.</summary>
/// <param name="outputs">For the rows that the report is about.</param>
/// <param name="labels">Theirs.</param>
internal sealed class NumberReport(float[] outputs, float[] labels) : ITaskReport
{
    public IEnumerable<(string Figure, string Name)> Headline(TaskResult result)
    {
        (string split, Metrics figures) = result.Headline;
        return [(Invariant($"{figures.Rmse:F4}"), $"{split} RMSE"), (Invariant($"{figures.R2:F4}"), "share of variance explained")];
    }

    public void AddDetails(Page page, TaskResult result)
    {
        var model = Series.Calibration(outputs, labels);
        IReadOnlyList<(double X, double Y)> points = model.Points;
        Series ideal = new("equal", [(points[0].X, points[0].X), (points[^1].X, points[^1].X)], Marks.Line);
        page.Section(
            "Calibration",
            isWide: false,
            new Chart("mean score", "mean label", model, ideal).ToHtml(),
            Page.Paragraph("Each dot is a tenth of the rows.")
        );
    }
}
