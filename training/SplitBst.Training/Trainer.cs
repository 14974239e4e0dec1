using System.Globalization;
using System.Security.Cryptography;
using SplitBst.Core;
using SplitBst.Core.Bundles;
using SplitBst.Core.Jobs;
using SplitBst.Core.Storage;
using SplitBst.Core.Text;
using SplitBst.Training.Data;
using SplitBst.Training.Loop;
using SplitBst.Training.Parties;

namespace SplitBst.Training;

/// <summary>Trains a job and exports one bundle per party.</summary>
public static class Trainer
{
    /// <summary>Trains on the calling thread. An earlier model in the folder stays whole unless the run succeeds.</summary>
    /// <param name="job">What to train.</param>
    /// <param name="outputFolder">Receives a folder for each party.</param>
    /// <param name="options">How to report.</param>
    /// <param name="cancellation">Ends the run.</param>
    /// <exception cref="InputException">The data or the settings are at fault.</exception>
    public static TrainingResult Train(Job job, string outputFolder, TrainingOptions? options = null, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(job);
        options ??= new TrainingOptions();
        Action<string> log = options.Log ?? (_ => { });
        using var output = new ModelFolder(outputFolder, [job.LabelParty.Name, .. job.Partners.Select(partner => partner.Name)]);
        var data = new LabelData(job);
        var splits = RowSplits.Of(job, data);
        IPartner[] partners = [.. job.Partners.Select(spec => new LocalPartner(job, spec, output, log))];
        try
        {
            PartnerJoin[] joins = Task.WhenAll(job.Partners.Zip(partners, (spec, partner) => PartnerJoin.OfAsync(job, spec, partner, data, log))).GetAwaiter().GetResult();
            using var network = new SplitNetwork(job, data, splits.Train, joins);
            network.Own?.Rows.Warnings().ToList().ForEach(warning => log($"warning: {job.LabelParty.Name}: {warning}"));
            log($"rows: {Wording.Count(splits.Train.Length)} train, {Wording.Count(splits.Validation.Length)} validation, {Wording.Count(splits.Test.Length)} test");

            var loop = new EpochLoop(job.Training, network, data, splits, options);
            loop.Run(cancellation);

            string runId = NewRunId();
            Dictionary<string, byte[]> files = network.Export(runId, splits.Train);
            var result = new TrainingResult
            {
                RunId = runId,
                Train = loop.Evaluate(splits.Train),
                Validation = splits.Validation.Length == 0 ? null : loop.Evaluate(splits.Validation),
                Test = splits.Test.Length == 0 ? null : loop.Evaluate(splits.Test),
                ExportedEpoch = loop.ExportedEpoch,
                Epochs = loop.Epochs,
            };
            files[Bundle.MetricsFile] = StoredJson.Write(result);
            output.Stage(new BundleContent(ManifestOf(job, network, runId), files));
            cancellation.ThrowIfCancellationRequested();
            output.Commit();
            log($"exported epoch {loop.ExportedEpoch} to {outputFolder}");
            return result;
        }
        finally
        {
            Array.ForEach(partners, partner => partner.Dispose());
        }
    }

    private static string NewRunId() =>
        string.Create(CultureInfo.InvariantCulture, $"{DateTime.UtcNow:yyyyMMdd-HHmmss}-{RandomNumberGenerator.GetHexString(8, lowercase: true)}");

    private static Manifest ManifestOf(Job job, SplitNetwork network, string runId) => new()
    {
        RunId = runId,
        Job = job.Name,
        Party = job.LabelParty.Name,
        Model = job.Model,
        CutWidth = network.Own?.Width ?? 0,
        Features = job.LabelParty.Features,
        Label = job.LabelParty.Label,
        Partners = network.Partners,
    };
}
