using System.CommandLine;
using SplitBst.Cli.Terminal;
using SplitBst.Commands;
using SplitBst.Core;
using SplitBst.Core.Jobs;
using SplitBst.Core.Storage;
using SplitBst.Training.Auditing;

namespace SplitBst.Cli.Verbs;

internal static class AuditVerb
{
    public static Command Create()
    {
        var output = new Option<string>("--out")
        {
            Description = "The page with the plots.",
            HelpName = "FILE",
            DefaultValueFactory = _ => "audit.html",
        };
        var noPlot = new Option<bool>("--no-plot")
        {
            Description = "Train only the job as it is set, not the other levels that the plots need.",
        };
        var known = new Option<int>("--known-rows")
        {
            Description = "Rows whose truth a guesser is given.",
            HelpName = "N",
            DefaultValueFactory = _ => Audit.DefaultKnownRows,
        };
        var command = new Command(
            "audit",
            CommandRunner.Describe(
                "Train a job in one process and measure what leaks between its parties.",
                "splitbst audit data/job.yaml --set privacy.labels=strong"
            )
        )
        {
            JobOptions.File,
            JobOptions.Overrides,
            output,
            noPlot,
            known,
            Results.AsJson,
        };
        command.SetAction(
            (parsed, stop) =>
            {
                Job job = JobOptions.Load(parsed);
                int knownRows = parsed.GetValue(known) is >= 2 and <= 2000 and int rows
                    ? rows
                    : throw new InputException("--known-rows must be from 2 to 2000.");
                using AtomicFile? page = parsed.GetValue(noPlot) ? null : new(parsed.GetRequiredValue(output));
                var report = new AuditReport(job, new Audit(job, knownRows, Console.Error.WriteLine, stop).Run(sweeps: page is not null));
                Results.Print(parsed, report.Result, _ =>
                {
                    Results.PrintTable(AuditReport.Header, report.Rows());
                    Console.WriteLine($"\n{string.Join('\n', report.Advice().Prepend(report.Summary))}");
                });
                if (page is not null)
                {
                    page.Stream.Write(report.ToHtml());
                    page.Commit();
                    Console.Error.WriteLine($"wrote the plots to {parsed.GetRequiredValue(output)}");
                }

                return Task.CompletedTask;
            }
        );
        return command;
    }
}
