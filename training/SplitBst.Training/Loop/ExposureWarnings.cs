using SplitBst.Core.Jobs;
using SplitBst.Core.Tasks;
using SplitBst.Core.Text;
using SplitBst.Training.Checking;
using SplitBst.Training.Parties;
using static System.FormattableString;

namespace SplitBst.Training.Loop;

/// <summary>Ways in which this run shows the labels to a partner, which the label party may not expect.</summary>
internal static class ExposureWarnings
{
    private const double TellingAuc = 0.65;

    public static IEnumerable<string> Of(Job job, RunPlan plan, IReadOnlyList<PartnerJoin> joins)
    {
        if (!job.LabelProtection.IsNoisy && job.LocalParty is not null && joins.Any(join => !join.IsFrozen))
        {
            yield return plan.Data.HasClasses
                ? "label protection is off, so a partner can read the labels from its gradients. 'splitbst audit' measures that, and 'privacy: { labels: sealed }' sends none"
                : $"a partner's gradients tell it about the {(job.Task == TaskKind.NextItem ? "items" : "labels")} of each key's rows. With 'privacy: {{ labels: sealed }}' it is sent none";
        }

        if (job.LabelProtection is { IsNoisy: false, Sealed: false } && !plan.TrainsApart)
        {
            yield break;
        }

        if (plan.Basis.IsVersion1 && joins.Count > 0)
        {
            yield return $"this run began under checkpoint version 1, whose order and noise can give labels away. To protect them, train again without {Caller.Resume}";
        }

        string[] aligned = [.. joins.Where(join => join.Rows.Partner.Key is null).Select(join => join.Rows.Partner.Name)];
        if (
            aligned.Length > 0
            && plan.Data.HasClasses
            && RowOrder.LabelAuc(row => row, plan.Splits.Train, plan.Data.Labels) is > TellingAuc and double auc
        )
        {
            yield return Invariant(
                $"a row's number in the files tells its label (AUC {auc:F2}), and {string.Join(" and ", aligned)} has the same rows in the same order. "
            ) + "No protection hides that. Shuffle the rows before you share their order, or join by a key";
        }
    }
}
