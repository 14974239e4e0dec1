using SplitBst.Core.Cells;
using SplitBst.Core.Features.Codecs;

namespace SplitBst.Core.Features;

/// <summary>The one path from raw values to model inputs, for training, batch scoring and serving.</summary>
internal sealed class FeatureEncoder
{
    [ThreadStatic]
    private static ItemList? t_items;

    private readonly Slot[] _slots;

    /// <param name="features">The party's features.</param>
    /// <param name="codecOf">Called for each feature that does not share another's table.</param>
    public FeatureEncoder(IReadOnlyList<FeatureSpec> features, Func<FeatureSpec, IValueCodec> codecOf)
    {
        Features = features;
        Codecs = features.Where(feature => feature.Shares is null).ToDictionary(feature => feature.Name, codecOf);
        List<string> untils = [.. features.Select(feature => feature.Until).OfType<string>().Distinct()];
        Columns =
        [
            .. features.Select(feature => new Column(
                feature.Name,
                feature.Type switch
                {
                    FeatureType.Number => ColumnKind.Number,
                    FeatureType.TimeGap => ColumnKind.Time,
                    _ => ColumnKind.Id,
                },
                feature.IsList
            )),
            .. untils.Select(until => new Column(until, ColumnKind.Time, IsList: false)),
        ];
        _slots =
        [
            .. features.Select(
                (feature, index) =>
                    new Slot(
                        feature,
                        Codecs[feature.Table],
                        Offset: features.Take(index).Sum(earlier => earlier.Length),
                        Separators: feature.Separator?.ToString() ?? (feature.Type == FeatureType.Categories ? ",|" : ItemList.Comma),
                        Sides: [.. Enumerable.Range(0, features.Count).Where(side => features[side].Along == feature.Name)],
                        UntilColumn: features.Count + untils.IndexOf(feature.Until!)
                    )
            ),
        ];
        Width = features.Sum(feature => feature.Length);
    }

    public IReadOnlyList<FeatureSpec> Features { get; }

    /// <summary>By table name.</summary>
    public IReadOnlyDictionary<string, IValueCodec> Codecs { get; }

    /// <summary>Each feature's column, in order, and then the columns that time gaps count until.</summary>
    public IReadOnlyList<Column> Columns { get; }

    public IEnumerable<string> ColumnNames => Columns.Select(column => column.Name);

    /// <summary>Integers in an encoded row: each feature's, one after another.</summary>
    public int Width { get; }

    /// <summary>The encoder that reads rows before anything is fitted.</summary>
    public static FeatureEncoder Provisional(IReadOnlyList<FeatureSpec> features) =>
        new(features, feature => StoredCodec.CodecOf(feature, stored: null));

    public IValueCodec CodecOf(int feature) => _slots[feature].Codec;

    /// <summary>The ids that a feature knows, the commonest first; none if it keeps no vocabulary.</summary>
    public IReadOnlyList<string> KnownIds(FeatureSpec feature) => (Codecs[feature.Table] as Vocabulary)?.Values ?? [];

    /// <summary>Where a feature's values lie in an encoded row.</summary>
    public Range RangeOf(int feature) => _slots[feature].Range;

    public void Encode(IRawRow row, Span<int> encoded, ValueTally? tally = null)
    {
        int column = 0;
        try
        {
            for (int feature = 0; feature < _slots.Length; feature++)
            {
                Slot slot = _slots[column = feature];
                if (!slot.IsList)
                {
                    encoded[slot.Offset] = slot.Encode(IdText.Normalize(row.Text(feature)), row.Parser, tally);
                }
                else if (slot.Spec.Along is null)
                {
                    EncodeList(row, ref column, encoded, tally);
                }
            }
        }
        catch (CellException error)
        {
            throw row.Mistake(column, error.Message);
        }
    }

    /// <summary>Replaces the target in an encoded row.</summary>
    public void EncodeTarget(ReadOnlySpan<char> value, CellParser parser, Span<int> encoded)
    {
        foreach (Slot slot in _slots)
        {
            if (slot.Spec.Target)
            {
                encoded[slot.Offset] = slot.Codec.Encode(IdText.Normalize(value), parser);
            }
        }
    }

    /// <summary>Keeps the newest values and pads at the front, so that a position always means the same recency.</summary>
    private void EncodeList(IRawRow row, ref int column, Span<int> encoded, ValueTally? tally)
    {
        Slot list = _slots[column];
        ItemList items = (t_items ??= new ItemList()).Clear(list.Separators);
        row.ReadItems(column, items);

        Span<int> ids = encoded[list.Range],
            sources = stackalloc int[list.Sides.Length == 0 ? 1 : ids.Length];
        ReadOnlySpan<char> padding = IdText.Normalize(list.Spec.Padding);
        int free = ids.Length,
            count = items.Count;
        for (int item = count - 1; item >= 0 && free > 0; item--)
        {
            if (items[item] is { IsEmpty: false } text && !text.SequenceEqual(padding))
            {
                ids[--free] = list.Codec.Encode(text, row.Parser);
                sources[list.Sides.Length == 0 ? 0 : free] = item;
            }
        }

        ids[..free].Fill(list.Codec.Blank);
        foreach (int feature in list.Sides)
        {
            Slot side = _slots[feature];
            double? until = side.Spec.Until is null ? null : row.Parser.Time(row.Text(column = side.UntilColumn));
            row.ReadItems(column = feature, items.Clear(side.Separators));
            if (items.Count != count && (items.Count > 0 || count > 1))
            {
                throw new CellException(
                    $"it has {items.Count} values, and '{list.Spec.Name}' has {count}. Give one for each, leaving a missing one empty."
                );
            }

            Span<int> values = encoded[side.Range];
            values[..free].Fill(side.Codec.Blank);
            for (int position = free; position < values.Length; position++)
            {
                ReadOnlySpan<char> text = items.Count == 0 ? "" : items[sources[position]];
                values[position] = until is double now
                    ? TimeGapCodec.Bucket(now - row.Parser.Time(text))
                    : side.Encode(text, row.Parser, tally);
            }
        }
    }

    private sealed record Slot(FeatureSpec Spec, IValueCodec Codec, int Offset, string Separators, int[] Sides, int UntilColumn)
    {
        private readonly int? _missingNumber = Spec.Type == FeatureType.Number ? Codec.Blank : null;

        public bool IsList { get; } = Spec.IsList;

        public Range Range { get; } = Offset..(Offset + Spec.Length);

        public int Encode(ReadOnlySpan<char> text, CellParser parser, ValueTally? tally)
        {
            int value = Codec.Encode(text, parser);
            if (value == _missingNumber)
            {
                tally?.CountMissingNumber(Spec.Name, text);
            }

            return value;
        }
    }
}
