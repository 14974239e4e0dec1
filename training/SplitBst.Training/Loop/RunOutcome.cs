using System.Diagnostics;
using SplitBst.Core.Bundles;
using SplitBst.Core.Jobs;
using SplitBst.Core.Storage;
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
        var clock = Stopwatch.StartNew();
        Dictionary<string, byte[]> files = network.Export(runId);
        TimeSpan exporting = clock.Elapsed;
        Scorer? alone = options.Baseline ? TrainAlone(runId) : null;
        TimeSpan baseline = clock.Elapsed - exporting;
        Assessment assessment = network.LabelTask.Assess(plan.Splits, network.Score, alone);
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
            Train = assessment.Splits[0]!,
            Validation = assessment.Splits[1],
            Test = assessment.Splits[2],
            Lift = assessment.Lift,
            Baselines = assessment.Baselines,
            Warnings = [.. dataWarnings, .. job.HasHeldOutRows ? assessment.Doubts : [NothingHeldOut], .. loop.Warnings()],
            ExportedEpoch = loop.ExportedEpoch,
            Epochs = loop.Position.Epochs,
        };
        files[Bundle.MetricsFile] = StoredJson.Write(result);
        files[Bundle.ReportFile] = new RunReport(job.With(plan.Settings), result, assessment.Report, network.Traffic, timings).ToBytes();
        return (
            result,
            new BundleContent(Manifest.Of(job, job.LabelParty, runId, network.Own?.Width ?? 0) with { Partners = network.Partners }, files)
        );
    }

    /// <summary>Trains the label party without partners, on the same rows. Without features it can only score all rows alike.</summary>
    private Scorer TrainAlone(string runId)
    {
        if (job.LabelParty.Features.Count == 0)
        {
            return rows => [(rows, new float[rows.Length])];
        }

        options.Log?.Invoke($"training {job.LabelParty.Name} alone for the baseline");

        RunPlan alone = plan.Alone();
        var network = new SplitNetwork(job, alone, [], new RunPoint(runId, 0), _ => { }, cancellation);
        new EpochLoop(job, network, alone, options).RunToEnd(cancellation);
        network.Settle();
        return network.Score;
    }
}
