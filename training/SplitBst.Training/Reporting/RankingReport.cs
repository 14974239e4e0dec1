using SplitBst.Core.Evaluation;
using SplitBst.Core.Text;
using static System.FormattableString;
using static SplitBst.Training.Reporting.Page;

namespace SplitBst.Training.Reporting;

/// <summary>The report's figures for the next item among so many.</summary>
internal sealed class RankingReport(int items) : ITaskReport
{
    public IEnumerable<(string Figure, string Name)> Headline(TrainingResult result)
    {
        (string split, Metrics figures) = result.Headline;
        return
        [
            (Invariant($"{figures.HitRateAt10:F4}"), $"{split} hit rate at 10"),
            (Invariant($"{figures.Baselines!.Values.Max(baseline => baseline.HitRateAt10):F4}"), "best trivial baseline"),
            (Invariant($"{figures.NdcgAt10:F4}"), $"{split} NDCG at 10"),
            (Invariant($"{figures.CoverageAt10 * 100:F1}%"), $"of the {Wording.Count(items)} items in some top ten"),
            .. result.Lift?.HitRateAt10 is { } lift
                ? [(Invariant($"{lift.Gain:+0.0000;-0.0000}"), "partner's lift in hit rate")]
                : Array.Empty<(string, string)>(),
        ];
    }

    public void AddFigures(Page page, TrainingResult result)
    {
        (string split, Metrics figures) = result.Headline;
        page.Section(
            "Results",
            isWide: true,
            Table(figures.TableHeader, Metrics.TableRows(result.BySplit)),
            Paragraph(
                $"HR@10 is the share of rows whose item is among the first ten. {RankingEvaluation.Describe(figures.SeenLeftOut == true)} The training rows are a sample."
            )
        );
        page.Section(
            "By group, and beside rules that need no model",
            isWide: true,
            Table([split, .. figures.TableHeader[1..]], figures.DetailRows()),
            Paragraph(
                "A new user has no history, and a new item no training event. Popularity counts training events; the last rule puts the items of the row's history first, by how often they occur."
            )
        );
    }

    public void AddCurves(Page page)
    {
        // The learning curves are all that a ranking has.
    }
}
