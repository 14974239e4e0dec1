using SplitBst.Core;
using SplitBst.Core.Bundles;
using SplitBst.Core.Jobs;
using SplitBst.Core.Text;
using SplitBst.Training.Data;
using SplitBst.Training.Loop;
using SplitBst.Training.Parties;
using SplitBst.Training.Transport;

namespace SplitBst.Training;

/// <summary>Trains a job and exports one bundle per party.</summary>
public static class Trainer
{
    /// <summary>Trains on the calling thread. An earlier model in the folder stays whole unless the run succeeds.</summary>
    /// <param name="job">What to train.</param>
    /// <param name="outputFolder">Receives a folder for each party.</param>
    /// <param name="options">How to report, and whether to resume.</param>
    /// <param name="cancellation">Ends the run after a checkpoint.</param>
    /// <exception cref="InputException">The data or the settings are at fault.</exception>
    public static TrainingResult Train(
        Job job,
        string outputFolder,
        TrainingOptions? options = null,
        CancellationToken cancellation = default
    )
    {
        ArgumentNullException.ThrowIfNull(job);
        options ??= new TrainingOptions();
        Action<string> log = options.Log ?? (_ => { });
        var sinceStart = System.Diagnostics.Stopwatch.StartNew();
        if (options.Baseline && !(job.Partners.Any() && job.HasHeldOutRows))
        {
            throw new InputException(
                "--baseline compares the job with its label party alone on held-out rows. Give the job a partner, and a test file or validation rows."
            );
        }

        bool isAlone = job.LocalParty is not null;
        if (isAlone)
        {
            RequirePeers(job, options);
        }

        job = job.With(Torch.TorchRuntime.Settle(options.Device, log));
        using var output = new ModelFolder(
            outputFolder,
            [job.LabelParty.Name, .. isAlone ? [] : job.Partners.Select(partner => partner.Name)]
        );
        var data = new LabelData(job);
        IPartner[] partners =
        [
            .. job.Partners.Select<PartySpec, IPartner>(spec =>
                isAlone ? new RemotePartner(job, spec, options.Peers[spec.Name], options) : new LocalPartner(job, spec, output, log)
            ),
        ];
        Exception? failure = null;
        try
        {
            TrainingResult result = new TrainingRun(job, data, partners, output, options, sinceStart, cancellation).Run();
            log(
                $"wrote run {result.RunId} to {outputFolder}; its report is {Path.Combine(outputFolder, job.LabelParty.Name, Bundle.ReportFile)}"
            );
            return result;
        }
        catch (Exception error)
        {
            failure = error;
            throw;
        }
        finally
        {
            Task.WhenAll(partners.Select(partner => partner.CloseAsync(failure))).GetAwaiter().GetResult();
            Array.ForEach(partners, partner => partner.Dispose());
        }
    }

    private static void RequirePeers(Job job, TrainingOptions options)
    {
        if (job.Parties.Single(party => party.Name == job.LocalParty).Label is null)
        {
            throw new InputException($"{job.LocalParty} is a partner. Run 'splitbst party --as {job.LocalParty}' for it.");
        }

        string[] names = [.. job.Partners.Select(partner => partner.Name)];
        if (options.Peers.Keys.Except(names).FirstOrDefault() is { } stranger)
        {
            throw new InputException($"--peer: the job has no partner {Wording.Quote(stranger)}. {Wording.Suggest(stranger, names)}");
        }

        foreach (string name in names)
        {
            options.Trust.RequireSafeCall(
                name,
                options.Peers.GetValueOrDefault(name)
                    ?? throw new InputException($"With --as, each partner runs in a process of its own. Add --peer {name}=URL.")
            );
        }
    }
}
