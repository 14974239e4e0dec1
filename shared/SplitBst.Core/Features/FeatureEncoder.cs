namespace SplitBst.Core.Features;

/// <summary>The one path from raw values to ids, for training, batch scoring and serving.</summary>
internal sealed class FeatureEncoder
{
    [ThreadStatic]
    private static ItemList? t_items;

    private readonly Vocabulary[] _vocabularyOf;
    private readonly int[] _offsets;

    public FeatureEncoder(IReadOnlyList<FeatureSpec> features, IReadOnlyDictionary<string, Vocabulary> vocabularies)
    {
        Features = features;
        Vocabularies = vocabularies;
        _vocabularyOf = [.. features.Select(feature => vocabularies[feature.Table])];
        _offsets = [.. features.Select((_, index) => features.Take(index).Sum(feature => feature.Length))];
        Width = features.Sum(feature => feature.Length);
    }

    public IReadOnlyList<FeatureSpec> Features { get; }

    /// <summary>By table name.</summary>
    public IReadOnlyDictionary<string, Vocabulary> Vocabularies { get; }

    /// <summary>Ids in an encoded row: each feature's, one after another.</summary>
    public int Width { get; }

    public IEnumerable<string> Columns => Features.Select(feature => feature.Name);

    public static FeatureEncoder Growing(IReadOnlyList<FeatureSpec> features) =>
        new(features, features.Select(feature => feature.Table).Distinct().ToDictionary(table => table, _ => Vocabulary.Growing()));

    /// <summary>Where a feature's ids lie in an encoded row.</summary>
    public Range RangeOf(int feature) => _offsets[feature]..(_offsets[feature] + Features[feature].Length);

    public void Encode(IRawRow row, Span<int> ids)
    {
        for (int feature = 0; feature < Features.Count; feature++)
        {
            if (Features[feature].Type == FeatureType.Category)
            {
                ids[_offsets[feature]] = EncodeCategory(feature, row.Text(feature));
            }
            else
            {
                EncodeSequence(feature, row, ids[RangeOf(feature)]);
            }
        }
    }

    /// <summary>Replaces the target in an encoded row.</summary>
    public void EncodeTarget(ReadOnlySpan<char> value, Span<int> ids)
    {
        for (int feature = 0; feature < Features.Count; feature++)
        {
            if (Features[feature].Target)
            {
                ids[_offsets[feature]] = EncodeCategory(feature, value);
            }
        }
    }

    private int EncodeCategory(int feature, ReadOnlySpan<char> value) => _vocabularyOf[feature].IdOf(IdText.Normalize(value));

    /// <summary>Keeps the newest ids and pads at the front, so that a position always means the same recency.</summary>
    private void EncodeSequence(int feature, IRawRow row, Span<int> ids)
    {
        ItemList items = t_items ??= new ItemList();
        items.Clear();
        row.ReadItems(feature, items);

        ReadOnlySpan<char> padding = IdText.Normalize(Features[feature].Padding);
        int free = ids.Length;
        for (int item = items.Count - 1; item >= 0 && free > 0; item--)
        {
            if (!items[item].IsEmpty && !items[item].SequenceEqual(padding))
            {
                ids[--free] = _vocabularyOf[feature].IdOf(items[item]);
            }
        }

        ids[..free].Clear(); // Vocabulary.Padding is 0.
    }
}
