using SplitBst.Core.Evaluation;
using SplitBst.Core.Features;
using SplitBst.Core.Features.Codecs;

namespace SplitBst.Serving.Scoring;

/// <summary>Which items a row is to get.</summary>
/// <param name="Top">How many.</param>
/// <param name="Excluded">The ids that it must not get.</param>
internal sealed record Selection(int Top, IReadOnlyList<int> Excluded);

/// <summary>Finds the best items of the whole catalogue, for files and requests alike.</summary>
internal static class Recommender
{
    public const int DefaultTop = 10;
    public const string NoCatalogue =
        "This model has no catalogue to recommend from. The label party needs a category with 'target: true' and without 'hash_buckets'.";

    public const string NoHistory =
        "Seen items cannot be left out, since the model has no history that shares the target's table. Ask without that option.";

    /// <summary>For a model that takes each item as a row of its own.</summary>
    private const int ItemsAtOnce = 2048;

    /// <param name="model">The label party's.</param>
    /// <param name="contexts">The rows, whose targets are not read.</param>
    /// <param name="partners">Each one's reply for the rows, or if <paramref name="isOfItems"/> says so, for the catalogue's items.</param>
    /// <param name="isOfItems">For each partner, whether it is keyed by the target.</param>
    /// <param name="selections">For each row.</param>
    /// <returns>For each row, ids and their scores, the best first. Of equal scores the commoner item comes first.</returns>
    public static (int Id, float Score)[][] Best(
        PartyModel model,
        FeatureBatch contexts,
        PartnerReply[] partners,
        bool[] isOfItems,
        IReadOnlyList<Selection> selections
    )
    {
        var best = new (int, float)[contexts.Rows][];
        if (model.PredictsItem)
        {
            model.ScoreCatalogue(contexts, model.CutLayer(contexts), partners, (row, scores) =>
                best[row] = Select(scores, selections[row])
            );
            return best;
        }

        Catalogue catalogue = model.Catalogue!;
        float[] all = new float[catalogue.Size];
        for (int row = 0; row < contexts.Rows; row++)
        {
            for (int first = Vocabulary.Reserved; first < catalogue.Size; first += ItemsAtOnce)
            {
                FeatureBatch items = contexts.WithTargets(row, catalogue.Target, first, Math.Min(ItemsAtOnce, catalogue.Size - first));
                model.Fuse(items, model.CutLayer(items), RepliesFor(model, partners, isOfItems, row, first, items.Rows)).CopyTo(all, first);
            }

            best[row] = Select(all, selections[row]);
        }

        return best;
    }

    /// <summary>What the model lacked for one of the items that <see cref="Best"/> gave.</summary>
    public static Prediction Describe(
        PartyModel model,
        FeatureBatch contexts,
        PartnerReply[] partners,
        bool[] isOfItems,
        int row,
        (int Id, float Score) item
    ) =>
        Prediction.Of(
            [item.Score],
            contexts.WithTargets(row, model.Catalogue!.Target, item.Id, 1),
            model.Manifest.Partners,
            RepliesFor(model, partners, isOfItems, row, item.Id, 1)
        )[0];

    private static PartnerReply[] RepliesFor(
        PartyModel model,
        PartnerReply[] partners,
        bool[] isOfItems,
        int row,
        int firstId,
        int count
    ) =>
        [
            .. partners.Select(
                (reply, partner) =>
                    reply.Select(
                        [.. isOfItems[partner] ? Enumerable.Range(firstId - Vocabulary.Reserved, count) : Enumerable.Repeat(row, count)],
                        model.Manifest.Partners[partner].CutWidth
                    )
            ),
        ];

    private static (int, float)[] Select(Span<float> scores, Selection selection)
    {
        scores[..Vocabulary.Reserved].Fill(float.NegativeInfinity);
        foreach (int id in selection.Excluded)
        {
            scores[id] = float.NegativeInfinity;
        }

        int[] ids = TopScores.Places(scores, selection.Top);
        var best = new (int, float)[ids.Length];
        for (int rank = 0; rank < ids.Length; rank++)
        {
            best[rank] = (ids[rank], scores[ids[rank]]);
        }

        return best;
    }
}
