using SplitBst.Core.Jobs;
using SplitBst.Core.Randomness;
using SplitBst.Training.Checkpoints;
using SplitBst.Training.Data;

namespace SplitBst.Training.Loop;

/// <summary>What the label party settles before the first step: the rows, their labels and order, and how long to train.</summary>
internal sealed class RunPlan
{
    private readonly Job _job;

    /// <param name="job">The job.</param>
    /// <param name="data">The label party's rows.</param>
    /// <param name="keeps">Whether a row stays after the partners are joined.</param>
    /// <param name="basis">The label party's.</param>
    public RunPlan(Job job, LabelData data, Func<int, bool> keeps, RunBasis basis)
    {
        (_job, Data, Basis) = (job, data, basis);
        Splits = RowSplits.Of(job, data, keeps, stratifies: !basis.IsVersion1);
        Settings = basis.IsVersion1 ? job.Training : TrainingDefaults.Fit(job.Training, Splits.Train.Length, Splits.Validation.Length > 0);
    }

    public LabelData Data { get; }

    public RunBasis Basis { get; }

    public RowSplits Splits { get; }

    /// <summary>The job's, with what it leaves unset fitted to the rows.</summary>
    public TrainingSettings Settings { get; }

    /// <param name="epoch">From 1.</param>
    public int[] OrderOf(int epoch)
    {
        int[] order = [.. Splits.Train];
        if (Settings.Shuffle)
        {
            new SeededRandom(_job.Training.Seed, "order").At(epoch).Shuffle<int>(order);
        }

        return order;
    }
}
