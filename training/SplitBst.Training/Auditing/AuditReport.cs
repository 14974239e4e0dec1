using SplitBst.Core.Jobs;
using SplitBst.Training.Reporting;
using static System.FormattableString;

namespace SplitBst.Training.Auditing;

/// <summary>An audit in plain words, and as a page.</summary>
internal sealed record AuditReport(Job Job, AuditResult Result)
{
    public static readonly string[] Header = ["what is guessed, and how", "result", "chance", "leak"];

    /// <summary>Shares of the way from chance to certainty.</summary>
    private const double Slight = 0.1;
    private const double Serious = 0.3;
    private const double Total = 0.8;

    public string Summary =>
        Invariant(
            $"The model's {(Result.TestAuc is null ? "validation" : "test")} AUC is {Result.TestAuc ?? Result.ValidationAuc:F4}, and a partner's best guess at the labels has an AUC of {Result.WorstLeakAuc:F3}. Labels are marked by AUC and features by the share guessed right, "
        ) + $"with up to {Result.KnownRows} rows known to the guesser.";

    private string Own => Job.LabelParty.Name;

    public IEnumerable<string[]> Rows() =>
        Result.Partners.SelectMany(partner =>
            (IEnumerable<string[]>)
                [
                    Row($"{partner.Partner} guesses labels by a gradient's length", partner.LabelsFromGradients.Norm),
                    Row($"{partner.Partner} guesses labels by a gradient's direction", partner.LabelsFromGradients.Direction),
                    Row($"{partner.Partner} guesses labels by a batch's top singular vector", partner.LabelsFromGradients.SingularVector),
                    Row($"{partner.Partner} guesses labels by averaging a row's repeats", partner.LabelsFromGradients.Repeats),
                    Row($"{partner.Partner} guesses labels by linking rows across epochs", partner.LabelsFromGradients.LinkedRows),
                    Row($"{partner.Partner} guesses labels by the size of a batch or its noise", partner.LabelsFromGradients.BatchSize),
                    Row($"{partner.Partner} guesses labels by the order of rows", partner.LabelsFromRequests.Order),
                    Row($"{partner.Partner} guesses labels by how often a key is used", partner.LabelsFromRequests.Counts),
                    .. partner.LabelsFromCutLayer is double auc
                        ? [Row($"{partner.Partner} guesses labels from its own trained model", auc)]
                        : Array.Empty<string[]>(),
                    .. partner.Features.Select(feature =>
                        Row($"{Own} guesses {partner.Partner}'s {feature.Name} from cut layers", feature.Worst, feature.Majority)
                    ),
                ]
        );

    public IEnumerable<string> Advice()
    {
        if (Exposure(Result.GradientLeakAuc, 0.5) > Serious)
        {
            yield return $"Gradients show {Own}'s labels. {Own} can set 'privacy: {{ labels: sealed }}', or 'strong' if a partner needs gradients.";
        }
        else if (Result.Partners.Any(partner => Exposure(partner.LabelsFromGradients.Repeats, 0.5) > Serious))
        {
            yield return $"A key's rows have much the same label, and their mean shows it. {Own} can raise the noise, or train on fewer rows for each key.";
        }

        foreach (PartnerLeak partner in Result.Partners)
        {
            if (Exposure(partner.LabelsFromRequests.Order, 0.5) > Serious)
            {
                yield return $"The order of {Own}'s rows shows their labels to {partner.Partner}. Any label protection hides it from a keyed partner; aligned files must be shuffled.";
            }

            if (Exposure(partner.LabelsFromRequests.Counts, 0.5) > Serious)
            {
                yield return $"How often a key is used tells {partner.Partner} of its labels. Label noise does not hide that; a sealed partner is not told it.";
            }

            if (Exposure(partner.LabelsFromCutLayer ?? 0.5, 0.5) > Serious)
            {
                yield return $"{partner.Partner}'s own model predicts the labels. That is what it is trained for; label protection weakens it, and only a contract removes it.";
            }

            if (partner.Features.Any(feature => Exposure(feature.Worst, feature.Majority) > Serious))
            {
                yield return $"Cut layers show {partner.Partner}'s features. {partner.Partner} can set 'privacy: {{ bottleneck: 4, epsilon: 2 }}' in its own section.";
            }
        }
    }

    public byte[] ToHtml()
    {
        Page page = new Page($"Audit of {Job.Name}", Summary).Section(
            "The job as it is set",
            isWide: true,
            [Page.Table(Header, Rows()), .. Advice().Select(advice => Page.Paragraph(advice, "verdict"))]
        );
        page.Section(
            "Label protection",
            isWide: false,
            Plot(
                "AUC of the guess",
                Result.LabelLevels,
                ("worst guess", run => run.WorstLeakAuc),
                ("one batch", run => run.GradientLeakAuc)
            )
        );
        foreach ((int index, PartnerLeak partner) in Result.Partners.Index())
        {
            page.Section(
                $"{partner.Partner}'s feature protection",
                isWide: false,
                Plot(
                    "share guessed right",
                    Result.FeatureLevels,
                    [
                        .. partner
                            .Features.Take(4)
                            .Select(
                                (feature, at) => (feature.Name, (Func<AuditRun, double>)(run => run.Partners[index].Features[at].Worst))
                            ),
                    ]
                )
            );
        }

        return page.ToBytes();
    }

    private static string[] Plot(
        string leakName,
        IReadOnlyList<AuditRun> runs,
        params (string Name, Func<AuditRun, double> Leak)[] leaks
    ) =>
        [
            new Chart(
                leakName,
                "the model's AUC",
                [
                    .. leaks.Select(
                        (leak, index) =>
                            new Series(
                                leak.Name,
                                [.. runs.Select(run => (leak.Leak(run), run.HeldOutAuc))],
                                PointNames: index > 0 ? null : [.. runs.Select(run => run.Level)]
                            )
                    ),
                ]
            ).ToHtml(),
            Page.Table(
                ["level", "model", .. leaks.Select(leak => leak.Name)],
                runs.Select(run =>
                    (string[])[run.Level, Invariant($"{run.HeldOutAuc:F4}"), .. leaks.Select(leak => Invariant($"{leak.Leak(run):F3}"))]
                )
            ),
        ];

    private static double Exposure(double result, double chance) => chance >= 1 ? 0 : (result - chance) / (1 - chance);

    private static string[] Row(string what, double result, double chance = 0.5) =>
        [
            what,
            Invariant($"{result:F3}"),
            Invariant($"{chance:F3}"),
            Exposure(result, chance) switch
            {
                > Total => "nearly all",
                > Serious => "much",
                > Slight => "some",
                _ => "little",
            },
        ];
}
