using SplitBst.Core.Cells;
using SplitBst.Core.Features;
using SplitBst.Core.Features.Codecs;
using SplitBst.Core.Jobs;
using SplitBst.Core.Tables;
using SplitBst.Core.Text;

namespace SplitBst.Training.Data;

/// <summary>A party's files, read once and one after another, with provisional ids until it is known which rows train.</summary>
internal sealed class PartyRows
{
    private readonly List<string> _warnings = [];

    /// <param name="party">Whose files to read.</param>
    /// <param name="otherColumns">Columns beside the features'.</param>
    /// <param name="readOthers">Called for each row, with the number of the first of those columns.</param>
    public PartyRows(PartySpec party, IEnumerable<string> otherColumns, Action<TableReader, int> readOthers)
        : this(party.Features, party.Data, party.Format, otherColumns, readOthers, keys: null) { }

    /// <summary>Rows that are made in memory, for training, validation and a third split.</summary>
    public PartyRows(PartySpec party, IEnumerable<IRawRow>[] splits, IEnumerable<string> warnings)
        : this(party.Features, party.Format)
    {
        _warnings.AddRange(warnings);
        IsGenerated = true;
        SplitSizes = Array.ConvertAll(splits, rows =>
        {
            int before = Rows.Count;
            foreach (IRawRow row in rows)
            {
                Rows.Add(row);
            }
            return Rows.Count - before;
        });
    }

    private PartyRows(IReadOnlyList<FeatureSpec> features, CellFormat format)
    {
        Encoder = FeatureEncoder.Provisional(features);
        Rows = new EncodedRows(Encoder);
        Attributes = features
            .Where(feature => feature.Attributes is not null)
            .ToDictionary(feature => feature.Name, feature => ReadAttributes(feature.Attributes!, format));
    }

    /// <summary>With <paramref name="keys"/>, the other columns are the key, and the rows that the index skips are left out.</summary>
    private PartyRows(
        IReadOnlyList<FeatureSpec> features,
        DataFiles files,
        CellFormat format,
        IEnumerable<string> otherColumns,
        Action<TableReader, int>? readOthers,
        KeyIndex? keys,
        KeySpec? key = null
    )
        : this(features, format)
    {
        string[] columns = [.. Encoder.ColumnNames, .. otherColumns];
        SplitSizes = [.. files.BySplit().Select(path => path is null ? 0 : ReadFile(path))];
        _warnings.AddRange(keys?.Warnings() ?? []);
        _warnings.AddRange(
            Encoder
                .Codecs.Where(table => table.Value is HashedIds { HasMixedSpellings: true })
                .Select(table =>
                    $"{Wording.Quote(table.Key)} is hashed, and its booleans, dates or accents follow no one spelling, so each spelling is a value of its own. Write them one way, or remove hash_buckets."
                )
        );

        int ReadFile(string path)
        {
            int before = Rows.Count;
            var tally = new ValueTally();
            using var table = new TableReader(path, columns, format);
            while (table.Read())
            {
                if (keys is null || keys.Add(table, Encoder.Columns.Count, key))
                {
                    Rows.Add(table, tally);
                    readOthers?.Invoke(table, Encoder.Columns.Count);
                }
            }

            _warnings.AddRange(tally.Warnings(path));
            return Rows.Count > before ? Rows.Count - before : throw (keys?.NoKeys(table) ?? table.NoRows());
        }
    }

    public FeatureEncoder Encoder { get; }

    public EncodedRows Rows { get; }

    /// <summary>Its lists were put together from a log, and not read from cells.</summary>
    public bool IsGenerated { get; }

    /// <summary>The attribute table of each category that has one.</summary>
    public IReadOnlyDictionary<string, (KeyIndex Keys, PartyRows Rows)> Attributes { get; }

    /// <summary>Rows in the train, validation and test file.</summary>
    public IReadOnlyList<int> SplitSizes { get; } = [];

    /// <summary>A partner's rows, and their keys if it has a key column.</summary>
    public static PartyRows OfPartner(PartySpec partner, KeyIndex keys) =>
        partner.Key is null
            ? new(partner.Features, partner.Data, partner.Format, [], readOthers: null, keys: null)
            : new(partner.Features, partner.Data, partner.Format, partner.Key.Columns, readOthers: null, keys, partner.Key);

    /// <summary>The rows that were skipped and the cells that were not taken as they stand, here and in the attribute tables.</summary>
    public IEnumerable<string> Warnings() => _warnings.Concat(Attributes.Values.SelectMany(table => table.Rows.Warnings())).Distinct();

    private static (KeyIndex Keys, PartyRows Rows) ReadAttributes(AttributeTable table, CellFormat format)
    {
        var keys = new KeyIndex();
        return (keys, new PartyRows(table.Features, new DataFiles(table.Path), format, [table.Key], readOthers: null, keys));
    }
}
