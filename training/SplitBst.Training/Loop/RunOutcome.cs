using System.Diagnostics;
using SplitBst.Core.Bundles;
using SplitBst.Core.Evaluation;
using SplitBst.Core.Jobs;
using SplitBst.Core.Storage;
using SplitBst.Core.Text;
using SplitBst.Training.Checking;
using SplitBst.Training.Checkpoints;
using SplitBst.Training.Reporting;
using SplitBst.Training.Tasks;

namespace SplitBst.Training.Loop;

/// <summary>Exports a trained network, measures it, and makes the label party's bundle with its report.</summary>
internal sealed class RunOutcome(Job job, RunPlan plan, TrainingOptions options, CancellationToken cancellation)
{
    private const string NothingHeldOut =
        "there are no held-out rows, so the figures flatter the model. Give a test file, or set training.validation_fraction.";

    public (TrainingResult Result, BundleContent Bundle) Of(
        SplitNetwork network,
        EpochLoop loop,
        string runId,
        TimeSpan preparation,
        IEnumerable<string> dataWarnings
    )
    {
        Spill.Trim();
        var clock = Stopwatch.StartNew();
        Dictionary<string, BundleFile> files = network.Export(runId);
        TimeSpan exporting = clock.Elapsed;
        Scorer? alone = options.Baseline ? TrainAlone(runId) : null;
        TimeSpan baseline = clock.Elapsed - exporting;
        IReadOnlyList<Assessment> tasks = network.LabelTask.Assess(plan.Splits, network.Score, alone);
        Spill.Trim();
        FeatureImportance[] importance = PermutationImportance.Of(job, network, plan.Splits);
        IEnumerable<string> doubts = tasks.SelectMany(task =>
            task.Doubts.Select(doubt => tasks.Count > 1 ? $"{Wording.Quote(task.Name)}: {doubt}" : doubt)
        );
        List<(string, TimeSpan)> timings =
        [
            ("reading and matching", preparation),
            ("training", TimeSpan.FromSeconds(loop.Position.Epochs.Sum(epoch => epoch.Seconds))),
            ("export and evaluation", clock.Elapsed - baseline),
        ];
        timings.AddRange(alone is null ? [] : [("baseline", baseline)]);

        var result = new TrainingResult
        {
            RunId = runId,
            Train = FiguresOf(task => task.Train)!,
            Validation = FiguresOf(task => task.Validation),
            Test = FiguresOf(task => task.Test),
            Lift = tasks[0].Result.Lift,
            Baselines = tasks[0].Result.Baselines,
            Tasks = tasks.Count > 1 ? tasks.ToDictionary(task => task.Name, task => task.Result) : null,
            Importance = importance,
            Warnings = [.. dataWarnings, .. job.HasHeldOutRows ? doubts : [NothingHeldOut], .. loop.Warnings()],
            ExportedEpoch = loop.ExportedEpoch,
            Epochs = loop.Position.Epochs,
        };
        PartySpec fitted =
            plan.Data.Tasks.Count == 0 ? job.LabelParty : job.LabelParty with { Labels = [.. plan.Data.Tasks.Select(task => task.Spec)] };
        Spill.Trim();
        files[Bundle.MetricsFile] = StoredJson.Write(result);
        files[Bundle.ReportFile] = new RunReport(job.With(plan.Settings), result, tasks, network.Traffic, timings).ToBytes();
        return (
            result,
            new BundleContent(Manifest.Of(job, fitted, runId, network.Own?.Width ?? 0) with { Partners = network.Partners }, files)
        );

        Metrics? FiguresOf(Func<TaskResult, Metrics?> ofSplit) =>
            TaskFigures.Together([.. job.LabelParty.Labels.Zip(tasks, (label, task) => (label, ofSplit(task.Result)))]);
    }

    /// <summary>Trains the label party without partners, on the same rows. Without features it can only score all rows alike.</summary>
    private Scorer TrainAlone(string runId)
    {
        if (job.LabelParty.Features.Count == 0)
        {
            float[] means =
            [
                .. plan.Data.Tasks.SelectMany(task => new ValueRates(task, task.Labelled(plan.Splits.Train), _ => 0).OutputsFor([0])),
            ];
            return rows => [(rows, [.. rows.SelectMany(_ => means)])];
        }

        options.Log?.Invoke($"training {job.LabelParty.Name} alone for the baseline");

        RunPlan alone = plan.Alone();
        var network = new SplitNetwork(job, alone, [], new RunPoint(runId, 0), _ => { }, cancellation);
        new EpochLoop(job, network, alone, options).RunToEnd(cancellation);
        network.Settle();
        return network.Score;
    }
}
