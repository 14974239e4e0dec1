using SplitBst.Core;
using SplitBst.Core.Evaluation;
using SplitBst.Core.Jobs;
using SplitBst.Core.Randomness;

namespace SplitBst.Training.Data;

/// <summary>Which of the label party's rows train, validate and test.</summary>
internal sealed record RowSplits(int[] Train, int[] Validation, int[] Test)
{
    public static RowSplits Of(Job job, LabelData data, Func<int, bool> keeps)
    {
        PartySpec party = job.LabelParty;
        IReadOnlyList<int> sizes = data.Rows.SplitSizes;
        int[][] rows = [.. sizes.Select((size, split) => Enumerable.Range(sizes.Take(split).Sum(), size).Where(keeps).ToArray())];
        for (int split = 0; split < rows.Length; split++)
        {
            if (party.Data.BySplit()[split] is { } path)
            {
                Metrics.RequireBothClasses(
                    data.LabelsOf(rows[split]),
                    rows[split].Length < sizes[split] ? $"{path}, without the rows that a partner lacks" : path,
                    party.Label!.OneClassRemedy()
                );
            }
        }

        var splits = new RowSplits(rows[0], rows[1], rows[2]);
        return job.Training.ValidationFraction > 0 ? splits.HoldOut(job, data) : splits;
    }

    public static IEnumerable<string> Warnings(Job job) =>
        job
            .LabelParty.Data.BySplit()
            .Skip(1)
            .OfType<string>()
            .Where(path => Path.GetFullPath(path) == Path.GetFullPath(job.LabelParty.Data.Train))
            .Select(path => $"{path} is both trained on and held out, so its figures flatter the model.");

    private RowSplits HoldOut(Job job, LabelData data)
    {
        int[] shuffled = [.. Train];
        new SeededRandom(job.Training.Seed, "validation").Shuffle<int>(shuffled);
        int heldOut = (int)Math.Round(Train.Length * job.Training.ValidationFraction);
        RowSplits splits = this with { Train = [.. shuffled[heldOut..].Order()], Validation = [.. shuffled[..heldOut].Order()] };
        return data.LabelsOf(splits.Train).Distinct().Count() == 2 && data.LabelsOf(splits.Validation).Distinct().Count() == 2
            ? splits
            : throw new InputException(
                $"{job.LabelParty.Data.Train}: training.validation_fraction holds out {heldOut} of {Train.Length} rows, "
                    + "which leaves one side without both classes. Change the fraction, or set it to 0."
            );
    }
}
