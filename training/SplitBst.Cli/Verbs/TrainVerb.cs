using System.CommandLine;
using SplitBst.Cli.Terminal;
using SplitBst.Core.Jobs;
using SplitBst.Serving.Commands;
using SplitBst.Training;

namespace SplitBst.Cli.Verbs;

internal static class TrainVerb
{
    public static Command Create()
    {
        var job = new Argument<string>("JOB") { Description = "The job file." };
        var output = new Option<string>("--out") { Description = "Receives one bundle per party. The default is models/<the job's name>.", HelpName = "DIR" };
        var overrides = new Option<string[]>("--set") { Description = "Replace a setting of the job file. Repeat for more.", HelpName = "setting=value" };
        var command = new Command("train", CommandRunner.Describe("Train a job and export its bundles.", "splitbst train data/job.yaml --out model --set training.epochs=1"))
        {
            job, output, overrides,
        };
        command.SetAction((parsed, stop) =>
        {
            Job loaded = Job.Load(parsed.GetRequiredValue(job), parsed.GetValue(overrides) ?? []);
            Results.Print(Run(loaded, parsed.GetValue(output) ?? DefaultFolder(loaded), stop));
            return Task.CompletedTask;
        });
        return command;
    }

    public static TrainingResult Run(Job job, string folder, CancellationToken stop)
    {
        using var display = new ProgressDisplay();
        return Trainer.Train(job, folder, display.Options, stop);
    }

    private static string DefaultFolder(Job job) => Path.Combine("models", string.Concat(job.Name.Select(character => char.IsLetterOrDigit(character) ? character : '-')));
}
