using SplitBst.Core.Evaluation;
using SplitBst.Core.Text;
using static System.FormattableString;
using static SplitBst.Training.Reporting.Page;

namespace SplitBst.Training.Reporting;

/// <summary>The report's figures and curves for a label of yes or no.</summary>
internal sealed record BinaryReport(HeldOut Rows) : ITaskReport
{
    private const int Bins = 10;

    private readonly Metrics[] _users = Rows.ByUser();

    public IEnumerable<(string Figure, string Name)> Headline(TaskResult result)
    {
        Metrics figures = result.Headline.Figures;
        yield return (Invariant($"{figures.Auc:F4}"), $"{Rows.Split} AUC");
        yield return (Invariant($"{figures.LogLoss:F4}"), $"{Rows.Split} log loss");
        if (_users.Length > 0)
        {
            yield return (Invariant($"{_users.Sum(user => user.Auc * user.Rows) / _users.Sum(user => user.Rows):F4}"), "AUC within a user");
        }
    }

    public void AddDetails(Page page, TaskResult result)
    {
        if (Rows.Labels.Distinct().Count() < 2)
        {
            return;
        }
        page.Section(
            "ROC",
            isWide: false,
            new Chart("false positive rate", "true positive rate", Roc()) { IsUnitSquare = true }.ToHtml(),
            Paragraph("The dashed line is chance.")
        );
        page.Section(
            "Calibration",
            isWide: false,
            new Chart("mean score", "share of positives", Calibration()) { IsUnitSquare = true }.ToHtml(),
            Paragraph("Each dot is a tenth of the rows. On the dashed line, scores are probabilities.")
        );
        page.Section(
            "AUC within each user",
            isWide: false,
            _users.Length == 0
                ?
                [
                    Paragraph(
                        Rows.Users is null
                            ? "The job does not say whose each row is. Name the column with 'user' at the label party."
                            : "No user has rows of both classes."
                    ),
                ]
                :
                [
                    new Chart("a user's AUC", "users", Histogram(_users)).ToHtml(),
                    Paragraph(
                        $"{Wording.Count(_users.Length)} users have rows of both classes. The headline figure is their mean, weighted by rows."
                    ),
                ]
        );
    }

    private static Series Histogram(Metrics[] users) =>
        new(
            "users",
            [
                .. Enumerable
                    .Range(0, Bins)
                    .Select(bin => ((bin + 0.5) / Bins, (double)users.Count(user => Math.Min(Bins - 1, (int)(user.Auc * Bins)) == bin))),
            ],
            Marks.Bars
        );

    public IEnumerable<string[]> MoreResults() =>
        Rows.IsKnownUser is not { } isKnown || Rows.Split == "train"
            ? []
            : new[] { (Name: "known", Known: true), (Name: "new", Known: false) }.Select(group =>
            {
                int[] rows = [.. Enumerable.Range(0, isKnown.Length).Where(row => isKnown[row] == group.Known)];
                string name = $"{Rows.Split}, {group.Name} users";
                return Metrics
                    .TableRows((name, Rows.MetricsOf(rows)))
                    .FirstOrDefault([name, Wording.Count(rows.Length), .. Enumerable.Repeat("–", 5)]);
            });

    private Series Roc()
    {
        int[] order = [.. Enumerable.Range(0, Rows.Scores.Length)];
        Array.Sort(Array.ConvertAll(Rows.Scores, score => -score), order);
        double positives = Rows.Labels.Count(label => label),
            found = 0;
        List<(double, double)> points = [(0, 0)];
        for (int rank = 0, drawn = 0; rank < order.Length; rank++)
        {
            found += Rows.Labels[order[rank]] ? 1 : 0;
            if (rank == order.Length - 1 || (rank - drawn >= order.Length / 200 && Rows.Scores[order[rank + 1]] < Rows.Scores[order[rank]]))
            {
                points.Add(((rank + 1 - found) / (order.Length - positives), found / positives));
                drawn = rank;
            }
        }

        return new Series("model", points, Marks.Line);
    }

    private Series Calibration() => Series.Calibration(Rows.Scores, Rows.Labels.Select(label => label ? 1f : 0));
}
