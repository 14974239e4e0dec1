using System.CommandLine;
using SplitBst.Core.Jobs;

namespace SplitBst.Cli.Verbs;

/// <summary>The arguments of every verb that takes a job file.</summary>
internal static class JobOptions
{
    public static Argument<string> File { get; } = new("JOB") { Description = "The job file." };

    public static Option<string[]> Overrides { get; } = new("--set") { Description = "Replace a setting of the job file. Repeat for more.", HelpName = "setting=value" };

    public static Option<string> Output { get; } = new("--out") { Description = "Receives a bundle for each party run here. The default is models/<the job's name>.", HelpName = "DIR" };

    public static Job Load(ParseResult parsed, string? localParty = null) => JobReader.Read(parsed.GetRequiredValue(File), parsed.GetValue(Overrides) ?? [], localParty);

    public static string OutputOf(ParseResult parsed, Job job) =>
        parsed.GetValue(Output) ?? Path.Combine("models", string.Concat(job.Name.Select(character => char.IsLetterOrDigit(character) ? character : '-')));
}
