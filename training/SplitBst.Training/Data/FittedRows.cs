using SplitBst.Core.Features;
using SplitBst.Core.Randomness;
using SplitBst.Core.Text;

namespace SplitBst.Training.Data;

/// <summary>A party's rows under vocabularies that are fitted on its training rows alone.</summary>
internal sealed class FittedRows
{
    private readonly EncodedRows _rows;
    private readonly int[][] _newIdsAt;

    /// <param name="source">The party's rows.</param>
    /// <param name="uses">For each row, how many training examples use it.</param>
    public FittedRows(PartyRows source, ReadOnlySpan<int> uses)
    {
        _rows = source.Rows;
        FeatureEncoder provisional = source.Encoder;
        string[] tableAt = [.. provisional.Features.SelectMany(feature => Enumerable.Repeat(feature.Table, feature.Length))];
        Dictionary<string, long[]> counts = provisional.Vocabularies.ToDictionary(table => table.Key, table => new long[table.Value.Size]);
        long[][] countsAt = [.. tableAt.Select(table => counts[table])];
        for (int row = 0; row < uses.Length; row++)
        {
            Span<int> ids = _rows[row];
            for (int position = 0; position < ids.Length; position++)
            {
                countsAt[position][ids[position]] += uses[row];
            }
        }

        var fits = provisional.Features.Where(feature => feature.Shares is null)
            .ToDictionary(feature => feature.Name, feature => provisional.Vocabularies[feature.Name].Fit(counts[feature.Name], feature.MinCount));
        Encoder = new FeatureEncoder(provisional.Features, fits.ToDictionary(fit => fit.Key, fit => fit.Value.Fitted));
        _newIdsAt = [.. tableAt.Select(table => fits[table].NewIds)];
    }

    public FeatureEncoder Encoder { get; }

    /// <summary>Signs that a column was not written the way its feature reads it.</summary>
    public IEnumerable<string> Warnings()
    {
        foreach (FeatureSpec feature in Encoder.Features)
        {
            IReadOnlyList<string> values = Encoder.Vocabularies[feature.Table].Values;
            if (values.Count == 0)
            {
                yield return $"no value of {Wording.Quote(feature.Name)} occurs often enough in the training rows, so the feature tells the model nothing. Check the column, or lower its min_count.";
            }
        }
    }

    /// <param name="rows">Which rows, in order.</param>
    /// <param name="random">Draws the ids that are shown as unknown, which trains the unknown row; null to show all.</param>
    /// <param name="idDropout">The share of those ids.</param>
    public FeatureBatch Batch(ReadOnlySpan<int> rows, SeededRandom? random = null, double idDropout = 0)
    {
        var batch = new FeatureBatch(Encoder, rows.Length);
        int[] ids = new int[Encoder.Width];
        foreach (int row in rows)
        {
            Span<int> provisional = _rows[row];
            for (int position = 0; position < ids.Length; position++)
            {
                int id = _newIdsAt[position][provisional[position]];
                ids[position] = id != Vocabulary.Padding && random?.NextDouble() < idDropout ? Vocabulary.Unknown : id;
            }

            batch.Add(ids);
        }

        return batch;
    }
}
