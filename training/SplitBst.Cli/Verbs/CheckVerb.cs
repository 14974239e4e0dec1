using System.CommandLine;
using SplitBst.Cli.Terminal;
using SplitBst.Commands;
using SplitBst.Core.Jobs;
using SplitBst.Core.Storage;
using SplitBst.Core.Text;
using SplitBst.Training;
using SplitBst.Training.Checking;

namespace SplitBst.Cli.Verbs;

internal static class CheckVerb
{
    public static Command Create()
    {
        var party = new Option<string>("--as") { Description = "Read only this party's files.", HelpName = "PARTY" };
        Option<string[]> peers = PeerOptions.Create("With --as, first try the link to a partner that listens there.");
        var command = new Command(
            "check",
            CommandRunner.Describe("Read a job's data and report on it, without training.", "splitbst check data/job.yaml")
        )
        {
            JobOptions.File,
            JobOptions.Overrides,
            party,
            Results.AsJson,
        };
        command.SetAction(
            async (parsed, stop) =>
            {
                Job job = JobOptions.Load(parsed, parsed.GetValue(party));
                TrainingOptions link = PeerOptions.ForTraining(parsed, peers);
                foreach (string answer in link.Peers.Count > 0 ? await Trainer.ProbeAsync(job, link, stop) : [])
                {
                    Console.Error.WriteLine(answer);
                }
                var check = JobCheck.Of(job);
                foreach (string warning in check.Warnings)
                {
                    Console.Error.WriteLine($"warning: {warning}");
                }
                Results.Print(parsed, check, Print);
            }
        );
        return command.WithPeers(peers);
    }

    private static void Print(JobCheck check)
    {
        Results.PrintTable(
            ["", "rows", "positive"],
            check.Splits.Select(split => new[] { split.Split, Wording.Count(split.Rows), Share(split.Positive) })
        );
        foreach (PartyCheck party in check.Parties)
        {
            Console.WriteLine(
                $"\n{party.Party}: {Wording.Count(party.Rows)} rows"
                    + (
                        party.Overlap is not { } overlap
                            ? ""
                            : $"; it has {Wording.Count(overlap.SharedKeys)} of the label party's {Wording.Count(overlap.LabelPartyKeys)} keys, which covers {Share(overlap.RowsCovered)} of its rows"
                    )
            );
            Results.PrintTable(
                ["feature", "type", "distinct", "empty", "unknown in training", "unknown held out"],
                party.Features.Select(feature =>
                    new[]
                    {
                        feature.Name,
                        StoredJson.Spell(feature.Type),
                        Wording.Count(feature.Distinct),
                        Share(feature.Empty),
                        Share(feature.UnknownInTraining),
                        Share(feature.UnknownHeldOut),
                    }
                )
            );
        }
    }

    private static string Share(double? share) => share is null ? "-" : $"{share * 100:F1}%";
}
