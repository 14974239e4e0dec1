using SplitBst.Core.Evaluation;
using SplitBst.Core.Jobs;
using SplitBst.Core.Text;
using static System.FormattableString;
using static SplitBst.Training.Reporting.Page;

namespace SplitBst.Training.Reporting;

/// <summary>What passed between the label party and one partner.</summary>
internal sealed record PartnerTraffic(string Partner, int CutWidth, double RowsCovered, long Sent, long Received);

/// <summary>The label party's <c>report.html</c>. It holds figures and settings, and no id, key or row.</summary>
internal sealed record RunReport(
    Job Job,
    TrainingResult Result,
    HeldOut Rows,
    IReadOnlyList<PartnerTraffic> Traffic,
    IReadOnlyList<(string Stage, TimeSpan Time)> Timings
)
{
    private const int Bins = 10;

    private IEnumerable<TrivialBaseline> Baselines =>
        Result.Baselines.Where(baseline => baseline.Split == Rows.Split).OrderByDescending(baseline => baseline.Auc);

    public byte[] ToBytes()
    {
        Metrics headline = Result.Test ?? Result.Validation ?? Result.Train;
        Metrics[] users = Rows.ByUser();
        double userAuc = users.Sum(user => user.Auc * user.Rows) / users.Sum(user => user.Rows);
        var page = new Page(
            Job.Name,
            $"Run {Result.RunId}, epoch {Result.ExportedEpoch} of {Result.Epochs.Count}. "
                + (
                    Rows.Split == "train"
                        ? "There are no held-out rows, so every figure here is on the training rows and flatters the model."
                        : $"Curves and figures by user are on the {Wording.Count(headline.Rows)} {Rows.Split} rows."
                )
        );
        page.Headline([
            (Invariant($"{headline.Auc:F4}"), $"{Rows.Split} AUC"),
            (Invariant($"{headline.LogLoss:F4}"), $"{Rows.Split} log loss"),
            .. Baselines.Take(1).Select(best => (Invariant($"{best.Auc:F4}"), "best trivial baseline")),
            .. users.Length == 0 ? [] : new[] { (Invariant($"{userAuc:F4}"), "AUC within a user") },
            .. Result.Lift is null ? [] : new[] { (Invariant($"{Result.Lift.Gain:+0.0000;-0.0000}"), "partner's lift in AUC") },
        ]);
        if (Result.Warnings.Count > 0)
        {
            page.Section("Reasons for doubt", isWide: true, Result.Warnings.Select(warning => Paragraph($"Warning: {warning}", "verdict")));
        }

        if (Job.Partners.Any())
        {
            page.Section(
                "The partner's lift",
                isWide: true,
                Result.Lift is { } lift
                    ?
                    [
                        Paragraph(lift.Describe(), "verdict"),
                        Paragraph(
                            $"The label party was also trained alone, with the same rows and settings. The interval comes from resampling {(Rows.Users is null ? "rows" : "whole users")}; it leaves out the spread between training seeds."
                        ),
                    ]
                    :
                    [
                        Paragraph(
                            $"Not measured. Train with {Caller.Sets("--baseline", "TrainingOptions.Baseline")} to learn what the partners add to the label party alone."
                        ),
                    ]
            );
        }

        page.Section(
            "Results",
            isWide: true,
            Table(
                Metrics.TableHeader,
                [.. Metrics.TableRows(("train", Result.Train), ("validation", Result.Validation), ("test", Result.Test)), .. KnownAndNew()]
            )
        );
        AddBaselines(page, headline.Auc);
        AddLearningCurves(page);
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
            users.Length == 0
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
                    new Chart("a user's AUC", "users", Histogram(users)).ToHtml(),
                    Paragraph(
                        $"{Wording.Count(users.Length)} users have rows of both classes. The headline figure is their mean, weighted by rows."
                    ),
                ]
        );
        page.Section(
            "Time and traffic",
            isWide: false,
            Table(["stage", "seconds"], Timings.Select(timing => new[] { timing.Stage, Invariant($"{timing.Time.TotalSeconds:N1}") })),
            Traffic.Count == 0
                ? ""
                : Table(
                    ["partner", "cut width", "rows covered", "MB sent", "MB received"],
                    Traffic.Select(link =>
                        new[]
                        {
                            link.Partner,
                            Invariant($"{link.CutWidth}"),
                            Invariant($"{link.RowsCovered * 100:F1}%"),
                            Invariant($"{link.Sent / 1e6:N1}"),
                            Invariant($"{link.Received / 1e6:N1}"),
                        }
                    )
                ),
            Traffic.Count == 0
                ? ""
                : Paragraph("Traffic is cut layers and gradients since the run last started, whether or not they crossed a network.")
        );
        page.Section(
            "Settings",
            isWide: false,
            Table(
                ["setting", "value"],
                SettingList
                    .Shared(Job)
                    .Concat(SettingList.Of(new { Job.Fuse, Privacy = new { Labels = Job.LabelProtection } }))
                    .Select(setting => new[] { setting.Key, setting.Value })
            )
        );
        page.Section(
            $"{Job.LabelParty.Name}'s features",
            isWide: false,
            Table(
                ["feature", "type", "width", "length"],
                Job.LabelParty.Features.Select(feature =>
                    new[]
                    {
                        feature.Name,
                        Core.Storage.StoredJson.Spell(feature.Type),
                        Invariant($"{feature.Dim}"),
                        Invariant($"{feature.Length}"),
                    }
                )
            )
        );
        return page.ToBytes();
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

    private IEnumerable<string[]> KnownAndNew() =>
        Rows.IsKnownUser is not { } isKnown || Rows.Split == "train"
            ? []
            : new[] { (Name: "known", Known: true), (Name: "new", Known: false) }.Select(group =>
            {
                int[] rows = [.. Enumerable.Range(0, isKnown.Length).Where(row => isKnown[row] == group.Known)];
                string name = $"{Rows.Split}, {group.Name} users";
                return Metrics
                    .TableRows((name, Rows.MetricsOf(rows)))
                    .FirstOrDefault([name, Wording.Count(rows.Length), .. Metrics.TableHeader[2..].Select(_ => "–")]);
            });

    private void AddBaselines(Page page, double auc)
    {
        if (Baselines.Any())
        {
            page.Section(
                "Beside rules that need no model",
                isWide: true,
                Table(
                    ["rows ranked by", $"{Rows.Split} AUC", "the model's gain"],
                    [
                        ["the model", Invariant($"{auc:F4}"), ""],
                        .. Baselines.Select(rule =>
                            new[] { rule.Description, Invariant($"{rule.Auc:F4}"), Invariant($"{auc - rule.Auc:+0.0000;-0.0000}") }
                        ),
                    ]
                ),
                Paragraph("Each rule is fitted on the label party's training rows. Chance is 0.5.")
            );
        }
    }

    private void AddLearningCurves(Page page)
    {
        Series training = Over("training, with dropout", epoch => epoch.Loss);
        bool validates = Result.Validation is not null;
        page.Section(
            "Loss by epoch",
            isWide: false,
            new Chart("epoch", "log loss", validates ? [training, Over("validation", epoch => epoch.Validation!.LogLoss)] : [training])
            {
                HasWholeX = true,
            }.ToHtml()
        );
        page.Section(
            "Validation AUC by epoch",
            isWide: false,
            validates
                ? new Chart("epoch", "AUC", Over("validation", epoch => epoch.Validation!.Auc)) { HasWholeX = true }.ToHtml()
                : Paragraph("There are no validation rows. Give a validation file, or set training.validation_fraction.")
        );

        Series Over(string name, Func<EpochResult, double> figure) =>
            new(name, [.. Result.Epochs.Select(epoch => ((double)epoch.Epoch, figure(epoch)))]);
    }

    private int[] ByFallingScore() => [.. Enumerable.Range(0, Rows.Scores.Length).OrderByDescending(row => Rows.Scores[row])];

    private Series Roc()
    {
        int[] order = ByFallingScore();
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

    private Series Calibration() =>
        new(
            "model",
            [
                .. ByFallingScore()
                    .Chunk((Rows.Scores.Length + Bins - 1) / Bins)
                    .Select(rows => (rows.Average(row => (double)Rows.Scores[row]), rows.Average(row => Rows.Labels[row] ? 1.0 : 0))),
            ]
        );
}
