using SplitBst.Core;
using SplitBst.Core.Bundles;
using SplitBst.Core.Cells;
using SplitBst.Core.Evaluation;
using SplitBst.Core.Features;
using SplitBst.Core.Storage;
using SplitBst.Core.Tables;
using SplitBst.Core.Text;
using SplitBst.Serving.Scoring;

namespace SplitBst.Serving.Batch;

/// <summary>Scores files with the bundles of all parties in one process, on ONNX Runtime.</summary>
public sealed class BatchScorer : IDisposable
{
    internal const int BatchRows = 1024;

    private readonly Bundle _bundle;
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
        _bundle = labelBundles is [Bundle only]
            ? only
            : throw new InputException(
                labelBundles.Length == 0
                    ? $"{modelFolder} holds no label party's bundle with a {Bundle.ManifestFile}. Give the folder that 'splitbst train' or Trainer.Train wrote, which has one folder per party."
                    : $"{modelFolder} holds the bundles of several label parties: {Wording.List(labelBundles.Select(bundle => bundle.Manifest.Party))}. Keep one job in a folder."
            );
        _label = new PartyModel(_bundle, device);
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

    /// <summary>Streams the best items of the whole catalogue for each row of the label party's file, which needs no target.</summary>
    /// <param name="files">Each party's table, by party name.</param>
    /// <param name="top">How many items a row gets.</param>
    /// <param name="excludeSeen">Leaves out the items of the row's history.</param>
    /// <exception cref="InputException">A file is at fault, or the model has no target.</exception>
    public IEnumerable<Recommendation> Recommend(
        IReadOnlyDictionary<string, string> files,
        int top = Recommender.DefaultTop,
        bool excludeSeen = false
    )
    {
        ArgumentOutOfRangeException.ThrowIfLessThan(top, 1);
        return Recommend(files, top, excludeSeen, _ => { });
    }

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

    /// <returns>How many rows of the label party's file have had their items written.</returns>
    internal long WriteRecommendations(
        IReadOnlyDictionary<string, string> files,
        string path,
        int top,
        bool excludeSeen,
        Action<Prediction> observe
    )
    {
        string[] user = UserColumnOf(files) is { } column ? [column] : [];
        using var table = new TableWriter(path, ["row", .. user, "rank", "item", "score"]);
        long rows = 0;
        foreach (Recommendation item in Recommend(files, top, excludeSeen, observe))
        {
            table.Write(rows = item.Row);
            if (item.User is not null)
            {
                table.Write(item.User);
            }

            table.Write(item.Rank).Write(item.Item).Write(item.Score).EndRow();
        }

        table.Commit();
        return rows;
    }

    /// <param name="files">Each party's table.</param>
    /// <param name="observe">Hears what the model lacked for each row.</param>
    /// <param name="excludeSeen">For a next-item model; by default as in its training.</param>
    internal Metrics Evaluate(IReadOnlyDictionary<string, string> files, Action<Prediction> observe, bool? excludeSeen = null)
    {
        if (_label.PredictsItem)
        {
            return EvaluateRanking(files, observe, excludeSeen ?? _label.Manifest.Label!.ExcludeSeen);
        }

        if (excludeSeen is not null)
        {
            throw new InputException(
                "Seen items can only be left out of a ranking, and this model's label is yes or no. Evaluate without that option."
            );
        }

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

        return
            (expected.Name, expected.CutWidth, expected.Key is null, expected.Time is null)
            == (bundle.Manifest.Party, bundle.Manifest.CutWidth, bundle.Manifest.Key is null, bundle.Manifest.Log is null)
            ? bundle
            : throw new InputException(
                $"{folder} is not the bundle of {expected.Name} that {_label.Manifest.Party} was trained with. Copy each party's bundle to the folder of its name."
            );
    }

    private IEnumerable<Prediction> Score(IReadOnlyDictionary<string, string> files, List<bool>? labels)
    {
        Manifest manifest = _label.Manifest;
        using var tables = new ScoredFiles(_label, _partners, files, Format, labels is null ? null : manifest.Label!.Column);
        foreach (
            (FeatureBatch batch, PartnerReply[] replies) in tables.Batches(
                () => labels?.Add(manifest.Label!.Read(tables.Table, tables.Further)),
                Warn
            )
        )
        {
            foreach (
                Prediction prediction in Prediction.Of(
                    _label.Fuse(batch, _label.CutLayer(batch), replies),
                    batch,
                    manifest.Partners,
                    replies
                )
            )
            {
                yield return prediction;
            }
        }
    }

    private Metrics EvaluateRanking(IReadOnlyDictionary<string, string> files, Action<Prediction> observe, bool excludeSeen)
    {
        Catalogue catalogue = _label.Catalogue!;
        int[] popularity = StoredJson.Read<int[]>(_bundle.Read(Bundle.PopularityFile));
        var evaluation = new RankingEvaluation(popularity, excludeSeen, isDetailed: true);
        using var tables = new ScoredFiles(_label, _partners, files, Format, further: null);
        foreach ((FeatureBatch batch, PartnerReply[] replies) in tables.Batches(() => { }, Warn))
        {
            long[] histories = catalogue.HistoriesOf(batch);
            _label.ScoreCatalogue(batch, _label.CutLayer(batch), replies, (row, scores) =>
                evaluation.Add(
                    scores,
                    (int)batch.Ids(catalogue.Target).Span[row],
                    histories.AsSpan(row * catalogue.HistoryLength, catalogue.HistoryLength)
                )
            );
            Array.ForEach(Prediction.Of(new float[batch.Rows], batch, _label.Manifest.Partners, replies), observe);
        }

        return evaluation.Rows > 0 ? evaluation.Result() : throw tables.Table.NoRows();
    }

    private IEnumerable<Recommendation> Recommend(
        IReadOnlyDictionary<string, string> files,
        int top,
        bool excludeSeen,
        Action<Prediction> observe
    )
    {
        Catalogue catalogue = _label.Catalogue ?? throw new InputException(Recommender.NoCatalogue);
        if (excludeSeen && catalogue.Histories.Length == 0)
        {
            throw new InputException(Recommender.NoHistory);
        }

        string? user = UserColumnOf(files);
        using var tables = new ScoredFiles(_label, _partners, files, Format, user, hasTarget: false);
        List<Selection> selections = [];
        List<string?> users = [];
        long rowsDone = 0;
        foreach ((FeatureBatch batch, PartnerReply[] replies) in tables.Batches(NoteRow, Warn))
        {
            foreach (
                (int row, (int Id, float Score)[] items) in Recommender.Best(_label, batch, replies, tables.IsOfItems, selections).Index()
            )
            {
                rowsDone++;
                if (items.Length > 0)
                {
                    observe(Recommender.Describe(_label, batch, replies, tables.IsOfItems, row, items[0]));
                }

                foreach ((int rank, (int id, float score)) in items.Index())
                {
                    yield return new Recommendation(rowsDone, users[row], rank + 1, catalogue.NameOf(id), score);
                }
            }

            selections.Clear();
            users.Clear();
        }

        void NoteRow()
        {
            selections.Add(new Selection(top, excludeSeen ? catalogue.SeenIn(tables) : []));
            users.Add(user is null ? null : tables.Table.Text(tables.Further).ToString());
        }
    }

    /// <summary>The column that says whose row it is, if the table has it. A bundle that does not name it is taken by a partner's key or the usual names.</summary>
    private string? UserColumnOf(IReadOnlyDictionary<string, string> files)
    {
        Manifest manifest = _label.Manifest;
        string? target = _label.Catalogue?.TargetName;
        if (!files.TryGetValue(manifest.Party, out string? path))
        {
            return null;
        }

        string[] known = [.. _label.Encoder.ColumnNames.Where(column => column != target)];
        IReadOnlyList<string> header = TableReader.HeaderOf(path, Format.Or(manifest.Format), known);
        string? named = manifest.User
            ?? manifest.Partners.Select(partner => partner.Key?.Columns[0]).FirstOrDefault(key => key is not null && key != target);
        return header.FirstOrDefault(column =>
            named is null ? ColumnRoles.IsUser(column) : TableHeader.Loose(column) == TableHeader.Loose(named)
        );
    }
}
