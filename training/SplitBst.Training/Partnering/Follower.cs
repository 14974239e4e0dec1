using SplitBst.Core;
using SplitBst.Core.Events;
using SplitBst.Core.Jobs;
using SplitBst.Core.Storage;
using SplitBst.Training.Data;
using SplitBst.Training.Loop;
using SplitBst.Training.Parties;
using SplitBst.Training.Torch;

namespace SplitBst.Training.Partnering;

/// <summary>The life of any worker but the first. It writes nothing, and speaks to no partner.</summary>
internal static class Follower
{
    public static void Run(Job job, string outputFolder, TrainingOptions options, Team team)
    {
        using IDisposable thread = TorchThreads.Borrow();
        using var spill = new Spill(outputFolder);
        try
        {
            job = job.With(TorchRuntime.Settle(options.Device, log: null));
            job = options.From is null ? job : job.StartingFrom(options.From);

            // The label party's rows are read while the first worker reads them.
            LabelData? labelled = job.Parties.Any(party => party.Label is not null && (job.LocalParty ?? party.Name) == party.Name)
                ? new LabelData(job)
                : null;
            team.Follow(
                (name, heldOutFrom, trainingRows, plan) =>
                {
                    PartySpec party = job.Parties.Single(own => own.Name == name);
                    LabelData data = party.Label is not null
                        ? labelled!
                        : new LogExamples(
                            party,
                            new KeyedLog(party.Data.Train, party.Key!, party.Log!, party.Features, party.Format),
                            [],
                            heldOutFrom
                        ).Data;
                    Job own = party.Label is not null ? job : job.OfOwnLog(party, data.Rows.SplitSizes[0]);
                    return new LabelModel(own, data, trainingRows, LabelModel.BaseOf(own, data, trainingRows, plan.Basis, _ => { }), plan);
                }
            );
        }
        catch (InputException error)
        {
            throw new InputException($"worker {team.Rank}: {error.Message}", error);
        }
    }
}
