using System.CommandLine;
using SplitBst.Cli.Terminal;
using SplitBst.Commands;
using SplitBst.Core.Jobs;
using SplitBst.Training;

namespace SplitBst.Cli.Verbs;

internal static class TrainVerb
{
    public static Command Create()
    {
        var party = new Option<string>("--as")
        {
            Description = "Run only this party, the label party; each partner runs 'splitbst party'.",
            HelpName = "PARTY",
        };
        Option<string[]> peers = PeerOptions.Create("With --as, where a partner listens.");
        var resume = new Option<bool>("--resume") { Description = "Go on from the newest checkpoint that all parties have." };
        var baseline = new Option<bool>("--baseline") { Description = "Also train the label party alone, and report the partners' lift." };
        var command = new Command(
            "train",
            CommandRunner.Describe(
                "Train a job and export its bundles.",
                "splitbst train data/job.yaml --out model --set training.epochs=1"
            )
        )
        {
            JobOptions.File,
            JobOptions.Output,
            JobOptions.Overrides,
            resume,
            JobOptions.From,
            baseline,
            DeviceOption.Flag,
            party,
        };
        command.SetAction(
            (parsed, stop) =>
            {
                TrainingOptions options = PeerOptions.ForTraining(parsed, peers) with
                {
                    Resume = parsed.GetValue(resume),
                    From = parsed.GetValue(JobOptions.From),
                    Baseline = parsed.GetValue(baseline),
                    Device = parsed.GetValue(DeviceOption.Flag),
                };
                Job job = JobOptions.Load(parsed, parsed.GetValue(party));
                string folder = JobOptions.OutputOf(parsed, job);
                return Workers.RunAsync(job, folder, options, shared =>
                {
                    Results.Print(Run(job, folder, shared, stop));
                    return Task.CompletedTask;
                });
            }
        );
        return command.WithPeers(peers);
    }

    public static TrainingResult Run(Job job, string folder, TrainingOptions options, CancellationToken stop)
    {
        using var display = new ProgressDisplay();
        return Trainer.Train(job, folder, options with { Log = display.Log, Progress = display.Show }, stop);
    }
}
