using System.Diagnostics;
using SplitBst.Core.Bundles;
using SplitBst.Core.Evaluation;
using SplitBst.Core.Jobs;
using SplitBst.Core.Storage;
using SplitBst.Training.Checking;
using SplitBst.Training.Checkpoints;
using SplitBst.Training.Data;
using SplitBst.Training.Reporting;

namespace SplitBst.Training.Loop;

/// <summary>Exports a trained network, measures it, and makes the label party's bundle with its report.</summary>
internal sealed class RunOutcome(Job job, RunPlan plan, TrainingOptions options, CancellationToken cancellation)
{
    public (TrainingResult Result, BundleContent Bundle) Of(
        SplitNetwork network,
        EpochLoop loop,
        string runId,
        TimeSpan preparation,
        IEnumerable<string> dataWarnings
    )
    {
        (LabelData data, RowSplits splits) = (plan.Data, plan.Splits);
        var clock = Stopwatch.StartNew();
        Dictionary<string, byte[]> files = network.Export(splits.Train);
        var scored = DataFiles
            .SplitNames.Zip([splits.Train, splits.Validation, splits.Test], (name, rows) =>
                (Name: name, Rows: rows, Scores: network.Score(rows))
            )
            .ToArray();
        Metrics?[] metrics =
        [
            .. scored.Select(split => split.Rows.Length == 0 ? null : Metrics.Of(split.Scores, data.LabelsOf(split.Rows))),
        ];
        (string name, int[] heldOutRows, float[] scores) = scored.Last(split => split.Rows.Length > 0);
        var heldOut = HeldOut.Of(name, heldOutRows, scores, data, splits.Train);
        TrivialBaseline[] baselines = BaselinesOnHeldOutRows();
        List<(string, TimeSpan)> timings =
        [
            ("reading and matching", preparation),
            ("training", TimeSpan.FromSeconds(loop.Position.Epochs.Sum(epoch => epoch.Seconds))),
            ("export and evaluation", clock.Elapsed),
        ];

        clock.Restart();
        PartnerLift? lift = options.Baseline ? heldOut.LiftOver(ScoreAlone(heldOutRows, runId), job.Training.Seed) : null;
        timings.AddRange(lift is null ? [] : [("baseline", clock.Elapsed)]);
        var result = new TrainingResult
        {
            RunId = runId,
            Train = metrics[0]!,
            Validation = metrics[1],
            Test = metrics[2],
            Lift = lift,
            Baselines = baselines,
            Warnings = [.. dataWarnings, .. Doubts(heldOut, baselines), .. loop.Warnings()],
            ExportedEpoch = loop.ExportedEpoch,
            Epochs = loop.Position.Epochs,
        };
        files[Bundle.MetricsFile] = StoredJson.Write(result);
        files[Bundle.ReportFile] = new RunReport(job.With(plan.Settings), result, heldOut, network.Traffic, timings).ToBytes();
        return (
            result,
            new BundleContent(Manifest.Of(job, job.LabelParty, runId, network.Own?.Width ?? 0) with { Partners = network.Partners }, files)
        );
    }

    private static IEnumerable<string> Doubts(HeldOut rows, TrivialBaseline[] baselines) =>
        rows.Split == "train"
            ? ["there are no held-out rows, so the figures flatter the model. Give a test file, or set training.validation_fraction."]
            : TrivialBaselines.Doubts(
                rows.Split,
                Metrics.AreaUnderCurve(rows.Scores, rows.Labels),
                rows.Labels,
                baselines.Where(baseline => baseline.Split == rows.Split)
            );

    private TrivialBaseline[] BaselinesOnHeldOutRows()
    {
        (string Name, int[] Rows)[] splits = [("validation", plan.Splits.Validation), ("test", plan.Splits.Test)];
        var rules = new Lazy<TrivialBaselines>(() => new(plan.Data, plan.Splits.Train));
        return [.. splits.Where(split => split.Rows.Length > 0).SelectMany(split => rules.Value.On(split.Name, split.Rows))];
    }

    /// <summary>Trains the label party without partners, on the same rows. Without features it can only score all rows alike.</summary>
    private float[] ScoreAlone(int[] rows, string runId)
    {
        if (job.LabelParty.Features.Count == 0)
        {
            return new float[rows.Length];
        }

        options.Log?.Invoke($"training {job.LabelParty.Name} alone for the baseline");

        RunPlan alone = plan.Alone();
        using var network = new SplitNetwork(job, alone, [], new RunPoint(runId, 0), _ => { });
        new EpochLoop(job, network, alone, options).RunToEnd(cancellation);
        network.Settle();
        return network.Score(rows);
    }
}
