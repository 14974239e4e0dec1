using SplitBst.Core;
using SplitBst.Core.Bundles;
using SplitBst.Core.Cells;
using SplitBst.Core.Events;
using SplitBst.Core.Features;
using SplitBst.Core.Tables;
using SplitBst.Serving.Scoring;
using SplitBst.Serving.Settings;

namespace SplitBst.Serving.Features;

/// <summary>A partner's table with one row per key, encoded for one model and held in memory.</summary>
internal sealed class KeyedTable : IKeyedRows
{
    /// <summary>Up to this many cut-layer values, 8 MB, are computed when the table is read instead of for each request.</summary>
    private const int MostReadyValues = 1 << 21;
    private const int RowsAtOnce = 1024;

    private readonly PartyModel _model;
    private readonly KeyIndex _index;
    private readonly EncodedRows _rows;

    /// <summary>An absent row, and then the reply for every row of the table.</summary>
    private readonly PartnerReply? _ready;

    public KeyedTable(string path, KeySpec key, PartyModel model, CellFormat format)
    {
        _model = model;
        _rows = new EncodedRows(model.Encoder);
        var tally = new ValueTally();
        _index = Read(path, model.Encoder, key, format.Or(model.Manifest.Format), table => _rows.Add(table, tally));
        Warnings = [.. _index.Warnings(), .. tally.Warnings(path)];
        if ((long)_index.Keys.Count * model.Manifest.CutWidth <= MostReadyValues)
        {
            _ready = PartnerReply.Concat([
                PartnerReply.Absent(1, model.Manifest.CutWidth),
                .. _index.Keys.Chunk(RowsAtOnce).Select(Compute),
            ]);
        }
    }

    public IReadOnlyList<string> Warnings { get; }

    public IReadOnlyList<string> Keys => _index.Keys;

    /// <param name="partner">Its bundle's.</param>
    /// <param name="chosen">Another name for a key of one column.</param>
    public static KeySpec KeyOf(Manifest partner, string? chosen) =>
        (chosen is not null && partner.Key is { Columns.Count: 1 } own ? own with { Columns = [chosen] } : KeySpec.Of(chosen))
        ?? partner.Key
        ?? throw new InputException(
            $"{partner.Party} was aligned by row in training, so it has no key to look rows up by. {SettingNames.AddKey}."
        );

    /// <summary>Reads every row that the index does not skip.</summary>
    public static KeyIndex Read(string path, FeatureEncoder encoder, KeySpec key, CellFormat format, Action<TableReader> readRow)
    {
        var index = new KeyIndex();
        using var table = new TableReader(path, [.. encoder.ColumnNames, .. key.Columns], format);
        while (table.Read())
        {
            if (index.Add(table, encoder.Columns.Count, key))
            {
                readRow(table);
            }
        }

        return index.Keys.Count > 0 ? index : throw index.NoKeys(table);
    }

    public PartnerReply Embed(IReadOnlyList<Lookup> lookups) =>
        _ready?.Select([.. lookups.Select(lookup => _index.RowOf(lookup.Key) - KeyIndex.Absent)], _model.Manifest.CutWidth)
        ?? Compute([.. lookups.Select(lookup => lookup.Key)]);

    private PartnerReply Compute(string[] keys)
    {
        var batch = new FeatureBatch(_model.Encoder, keys.Length);
        bool[] found = new bool[keys.Length];
        string[] ownKeys = [.. keys];
        for (int key = 0; key < keys.Length; key++)
        {
            int row = _index.RowOf(keys[key]);
            found[key] = row != KeyIndex.Absent;
            if (found[key])
            {
                batch.Add(_rows[row]);

                // Noise follows from the key, and must not be averaged away by asking in several spellings.
                ownKeys[key] = _index.Keys[row];
            }
        }

        return _model.Embed(batch, ownKeys, found);
    }
}
