using System.CommandLine;
using SplitBst.Commands;
using SplitBst.Core.Jobs;

namespace SplitBst.Cli.Verbs;

/// <summary>The arguments of every verb that takes a job file.</summary>
internal static class JobOptions
{
    public static Argument<string> File { get; } = new("JOB") { Description = "The job file." };

    public static Option<string[]> Overrides { get; } =
        new("--set") { Description = "Replace a setting of the job file. Repeat for more.", HelpName = "setting=value" };

    public static Option<string> Output { get; } =
        new("--out")
        {
            Description = "Receives a bundle for each party run here. The default is models/<the job's name>.",
            HelpName = "DIR",
        };

    public static Option<string> From { get; } =
        new("--from")
        {
            Description = "Start from a finished run's --out folder. Every party gives its own of the same run.",
            HelpName = "DIR",
        };

    public static Option<string[]> PartnerLogs { get; } =
        new("--partner-log")
        {
            Description = "A partner with an event log of its own, with that log if you have it. Repeat for more.",
            HelpName = "party[=FILE]",
        };

    public static Option<string[]> PartnerKeys { get; } =
        new("--partner-key") { Description = "A partner's own name for the key. Repeat for more.", HelpName = "party=COLUMN" };

    public static Dictionary<string, string> PartnerKeysOf(ParseResult parsed) =>
        Assignments.ByParty(parsed.GetValue(PartnerKeys), PartnerKeys.Name, "bob=member_no");

    /// <returns>Each partner's file, or null if only its name is given.</returns>
    public static Dictionary<string, string?> PartnersOf(ParseResult parsed, Option<string[]> option)
    {
        const string NoFile = "\0";
        IEnumerable<string> assignments = (parsed.GetValue(option) ?? []).Select(partner =>
            partner.Contains('=', StringComparison.Ordinal) || System.IO.File.Exists(partner) ? partner : $"{partner}={NoFile}"
        );
        return Assignments
            .ByParty(assignments, option.Name, "bob=customers.csv")
            .ToDictionary(partner => partner.Key, partner => partner.Value == NoFile ? null : partner.Value);
    }

    public static Option<double?> PositiveAbove(string what) =>
        new("--positive-above") { Description = $"{what} are numbers, and those above this one are positive.", HelpName = "N" };

    public static Job Load(ParseResult parsed, string? localParty = null) =>
        localParty is null
            ? Job.Load(parsed.GetRequiredValue(File), parsed.GetValue(Overrides) ?? [])
            : Job.LoadAs(parsed.GetRequiredValue(File), localParty, parsed.GetValue(Overrides) ?? []);

    public static string OutputOf(ParseResult parsed, Job job) =>
        parsed.GetValue(Output)
        ?? Path.Combine("models", string.Concat(job.Name.Select(character => char.IsLetterOrDigit(character) ? character : '-')));
}
