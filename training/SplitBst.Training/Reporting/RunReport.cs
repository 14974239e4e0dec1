using SplitBst.Core.Evaluation;
using SplitBst.Core.Jobs;
using SplitBst.Core.Text;
using static System.FormattableString;
using static SplitBst.Training.Reporting.Page;

namespace SplitBst.Training.Reporting;

/// <summary>What passed between the label party and one partner.</summary>
internal sealed record PartnerTraffic(string Partner, int CutWidth, double RowsCovered, long Sent, long Received);

/// <summary>The parts of a report that depend on the task.</summary>
internal interface ITaskReport
{
    IEnumerable<(string Figure, string Name)> Headline(TrainingResult result);

    /// <summary>The tables, which come before the learning curves.</summary>
    void AddFigures(Page page, TrainingResult result);

    void AddCurves(Page page);
}

/// <summary>The label party's <c>report.html</c>. It holds figures and settings, and no id, key or row.</summary>
internal sealed record RunReport(
    Job Job,
    TrainingResult Result,
    ITaskReport Task,
    IReadOnlyList<PartnerTraffic> Traffic,
    IReadOnlyList<(string Stage, TimeSpan Time)> Timings
)
{
    public byte[] ToBytes()
    {
        (string split, Metrics figures) = Result.Headline;
        string rows =
            split == "train"
                ? "There are no held-out rows, so every figure here is on the training rows and flatters the model."
                : $"Unless they say otherwise, figures are on the {Wording.Count(figures.Rows)} {split} rows.";
        Page page = new Page(Job.Name, $"Run {Result.RunId}, epoch {Result.ExportedEpoch} of {Result.Epochs.Count}. {rows}").Headline(
            Task.Headline(Result)
        );
        if (Result.Warnings.Count > 0)
        {
            page.Section("Reasons for doubt", isWide: true, Result.Warnings.Select(warning => Paragraph($"Warning: {warning}", "verdict")));
        }

        if (Job.Partners.Any())
        {
            page.Section("The partner's lift", isWide: true, LiftParts());
        }
        Task.AddFigures(page, Result);
        AddLearningCurves(page);
        Task.AddCurves(page);
        AddRun(page);
        return page.ToBytes();
    }

    private IEnumerable<string> LiftParts()
    {
        if (Result.Lift is not { } lift)
        {
            yield return Paragraph(
                $"Not measured. Train with {Caller.Sets("--baseline", "TrainingOptions.Baseline")} to learn what the partners add to the label party alone."
            );
            yield break;
        }
        yield return Paragraph(lift.Describe(), "verdict");
        if (lift is { HitRateAt10: { } hits, NdcgAt10: { } gain, Mrr: { } rank, HitRateAt10Of1000: { } sampled })
        {
            yield return Table(
                [lift.Split, "alone", "with partners", "lift", "95% interval"],
                [Row("HR@10", hits), Row("NDCG@10", gain), Row("MRR", rank), Row("HR@10 among 1,000", sampled)]
            );
        }
        yield return Paragraph(
            $"The label party was also trained alone, with the same rows and settings. The interval comes from resampling {(Job.UserColumn is null ? "rows" : "whole users")}; it leaves out the spread between training seeds."
        );

        static string[] Row(string name, FigureLift figure) =>
            [
                name,
                Invariant($"{figure.Baseline:F4}"),
                Invariant($"{figure.Baseline + figure.Gain:F4}"),
                Invariant($"{figure.Gain:+0.0000;-0.0000}"),
                Invariant($"{figure.Low:+0.0000;-0.0000} to {figure.High:+0.0000;-0.0000}"),
            ];
    }

    private void AddLearningCurves(Page page)
    {
        Series training = Over("training, with dropout", epoch => epoch.Loss);
        string quality = Result.Train.QualityName;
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
            $"Validation {quality} by epoch",
            isWide: false,
            validates
                ? new Chart("epoch", quality, Over("validation", epoch => epoch.Validation!.Quality)) { HasWholeX = true }.ToHtml()
                : Paragraph("There are no validation rows. Give a validation file, or set training.validation_fraction.")
        );

        Series Over(string name, Func<EpochResult, double> figure) =>
            new(name, [.. Result.Epochs.Select(epoch => ((double)epoch.Epoch, figure(epoch)))]);
    }

    private void AddRun(Page page)
    {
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
    }
}
