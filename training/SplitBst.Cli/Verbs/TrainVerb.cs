using System.CommandLine;
using SplitBst.Cli.Terminal;
using SplitBst.Commands;
using SplitBst.Core.Jobs;
using SplitBst.Core.Network;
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
        var peers = new Option<string[]>("--peer")
        {
            Description = "With --as, where a partner listens. Repeat for each.",
            HelpName = "party=URL",
        };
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
            baseline,
            DeviceOption.Flag,
            party,
            peers,
            TlsOptions.Certificate,
            TlsOptions.Key,
            TlsOptions.Trusted,
        };
        command.SetAction(
            (parsed, stop) =>
            {
                var options = new TrainingOptions
                {
                    Resume = parsed.GetValue(resume),
                    Baseline = parsed.GetValue(baseline),
                    Device = parsed.GetValue(DeviceOption.Flag),
                    Peers = Assignments
                        .ByParty(parsed.GetValue(peers), "--peer", "bob=https://bob.example:7000")
                        .ToDictionary(peer => peer.Key, peer => WebAddress.Parse(peer.Value, "--peer")),
                    Cert = parsed.GetValue(TlsOptions.Certificate),
                    CertKey = parsed.GetValue(TlsOptions.Key),
                    Trust = TlsOptions.TrustedFiles(parsed),
                };
                Job job = JobOptions.Load(parsed, parsed.GetValue(party));
                Results.Print(Run(job, JobOptions.OutputOf(parsed, job), options, stop));
                return Task.CompletedTask;
            }
        );
        return command;
    }

    public static TrainingResult Run(Job job, string folder, TrainingOptions options, CancellationToken stop)
    {
        using var display = new ProgressDisplay();
        return Trainer.Train(job, folder, options with { Log = display.Log, Progress = display.Show }, stop);
    }
}
