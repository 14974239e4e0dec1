using SplitBst.Core;
using SplitBst.Core.Bundles;
using SplitBst.Core.Cells;
using SplitBst.Core.Evaluation;
using SplitBst.Core.Features;
using SplitBst.Core.Tables;
using SplitBst.Core.Text;
using SplitBst.Serving.Scoring;

namespace SplitBst.Serving.Batch;

/// <summary>Scores files with the bundles of all parties in one process, on ONNX Runtime.</summary>
public sealed class BatchScorer : IDisposable
{
    internal const int BatchRows = 1024;

    private readonly PartyModel _label;
    private readonly List<PartyModel> _partners = [];

    /// <summary>Opens and verifies the bundles.</summary>
    /// <param name="modelFolder">The output folder of a training run, with one folder per party.</param>
    /// <param name="device">Where to compute.</param>
    /// <exception cref="InputException">A bundle is missing, damaged, or from another run.</exception>
    public BatchScorer(string modelFolder, ComputeDevice device = ComputeDevice.Auto)
    {
        device = Graph.Settle(device, log: null);
        Bundle[] labelBundles =
        [
            .. ModelFolder.BundlesIn(modelFolder).Select(Bundle.Open).Where(bundle => bundle.Manifest.Label is not null),
        ];
        _label = labelBundles is [Bundle only]
            ? new PartyModel(only, device)
            : throw new InputException(
                labelBundles.Length == 0
                    ? $"{modelFolder} holds no label party's bundle with a {Bundle.ManifestFile}. Give the --out folder of 'splitbst train', which has one folder per party."
                    : $"{modelFolder} holds the bundles of several label parties: {Wording.List(labelBundles.Select(bundle => bundle.Manifest.Party))}. Keep one job in a folder."
            );
        try
        {
            foreach (PartnerInfo partner in _label.Manifest.Partners)
            {
                _partners.Add(new PartyModel(OpenPartner(Path.Combine(modelFolder, partner.Name), partner), device));
            }
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    /// <summary>What the user has said about the tables' spellings.</summary>
    internal CellFormat Format { get; init; } = new();

    /// <summary>Told, when the tables have been read, of rows that were skipped and cells that were not taken as they stand.</summary>
    internal Action<string> Warn { get; init; } = _ => { };

    /// <summary>Streams one prediction for each row of the label party's file, in its order.</summary>
    /// <param name="files">Each party's table, by party name.</param>
    /// <exception cref="InputException">A file is at fault.</exception>
    public IEnumerable<Prediction> Predict(IReadOnlyDictionary<string, string> files) => Score(files, labels: null);

    /// <summary>Scores a label party's file that has labels.</summary>
    /// <param name="files">Each party's table, by party name.</param>
    /// <exception cref="InputException">A file is at fault, or holds one class only.</exception>
    public Metrics Evaluate(IReadOnlyDictionary<string, string> files) => Evaluate(files, _ => { });

    /// <summary>Frees the models.</summary>
    public void Dispose()
    {
        _label.Dispose();
        _partners.ForEach(partner => partner.Dispose());
    }

    /// <returns>How many rows the new file has.</returns>
    internal int WritePredictions(IReadOnlyDictionary<string, string> files, string path, Action<Prediction> observe)
    {
        using var table = new TableWriter(path, "score", "unknown_features", "missing_parties");
        foreach (Prediction prediction in Predict(files))
        {
            observe(prediction);
            table.Write(prediction.Score).WriteRow(Join(prediction.UnknownFeatures), Join(prediction.MissingParties));
        }

        table.Commit();
        return (int)table.Rows;

        static string Join(IReadOnlyList<string> names) => names.Count == 0 ? "" : string.Join(' ', names);
    }

    internal Metrics Evaluate(IReadOnlyDictionary<string, string> files, Action<Prediction> observe)
    {
        List<bool> labels = [];
        List<float> scores = [];
        foreach (Prediction prediction in Score(files, labels))
        {
            observe(prediction);
            scores.Add(prediction.Score);
        }

        Metrics.RequireBothClasses([.. labels], files[_label.Manifest.Party], _label.Manifest.Label!.OneClassRemedy());
        return Metrics.Of([.. scores], [.. labels]);
    }

    private Bundle OpenPartner(string folder, PartnerInfo expected)
    {
        var bundle = Bundle.Open(folder);
        if (bundle.Manifest.RunId != _label.Manifest.RunId)
        {
            throw new InputException(
                $"{folder} is from run {bundle.Manifest.RunId}, but {_label.Manifest.Party}'s bundle is from run {_label.Manifest.RunId}. Use the bundles of one run together."
            );
        }

        return expected == new PartnerInfo(bundle.Manifest.Party, bundle.Manifest.CutWidth, bundle.Manifest.Key)
            ? bundle
            : throw new InputException(
                $"{folder} is not the bundle of {expected.Name} that {_label.Manifest.Party} was trained with. Copy each party's bundle to the folder of its name."
            );
    }

    private IEnumerable<Prediction> Score(IReadOnlyDictionary<string, string> files, List<bool>? labels)
    {
        Manifest manifest = _label.Manifest;
        RequireFiles(files);
        int[] keyed = [.. Enumerable.Range(0, _partners.Count).Where(partner => manifest.Partners[partner].Key is not null)];
        string[] columns =
        [
            .. _label.Encoder.ColumnNames,
            .. keyed.Select(partner => manifest.Partners[partner].Key!),
            .. labels is null ? [] : new[] { manifest.Label!.Column },
        ];
        using var table = new TableReader(files[manifest.Party], columns, Format.Or(manifest.Format));
        var tally = new ValueTally();
        List<PartnerFile> partners = [];
        try
        {
            _partners.ForEach(model => partners.Add(new PartnerFile(model, files[model.Manifest.Party], table.Path, Format)));
            while (ReadBatch() is { Rows: > 0 } batch)
            {
                PartnerReply[] replies = [.. partners.Select(partner => partner.Next(batch.Rows))];
                foreach (
                    Prediction prediction in Prediction.Of(
                        _label.Fuse(batch.Rows, _label.CutLayer(batch), replies),
                        batch,
                        manifest.Partners,
                        replies
                    )
                )
                {
                    yield return prediction;
                }
            }

            partners.ForEach(partner => partner.RequireEnd());
            foreach (string warning in tally.Warnings(table.Path).Concat(partners.SelectMany(partner => partner.Warnings())))
            {
                Warn(warning);
            }
        }
        finally
        {
            partners.ForEach(partner => partner.Dispose());
        }

        FeatureBatch ReadBatch()
        {
            var batch = new FeatureBatch(_label.Encoder, BatchRows);
            while (batch.Rows < BatchRows && table.Read())
            {
                batch.Add(table, tally);
                for (int key = 0; key < keyed.Length; key++)
                {
                    partners[keyed[key]].Want(table.Key(_label.Encoder.Columns.Count + key));
                }

                labels?.Add(manifest.Label!.Read(table, columns.Length - 1));
            }

            return batch;
        }
    }

    private void RequireFiles(IReadOnlyDictionary<string, string> files)
    {
        ArgumentNullException.ThrowIfNull(files);
        string[] parties = [_label.Manifest.Party, .. _partners.Select(partner => partner.Manifest.Party)];
        if (files.Keys.Except(parties).FirstOrDefault() is { } stranger)
        {
            throw new InputException($"The model has no party {Wording.Quote(stranger)}. {Wording.Suggest(stranger, parties)}");
        }

        if (parties.Except(files.Keys).FirstOrDefault() is { } missing)
        {
            throw new InputException($"There is no table for {missing}. Add --data {missing}=FILE.");
        }
    }
}
