using SplitBst.Core.Cells;
using SplitBst.Core.Features;
using SplitBst.Core.Jobs;
using SplitBst.Core.Tables;

namespace SplitBst.Training.Data;

/// <summary>A party's files, read once and one after another, with provisional ids until it is known which rows train.</summary>
internal sealed class PartyRows
{
    /// <param name="party">Whose files to read.</param>
    /// <param name="otherColumns">Columns beside the features'.</param>
    /// <param name="readOthers">Called for each row, with the number of the first of those columns.</param>
    public PartyRows(PartySpec party, IEnumerable<string> otherColumns, Action<TableReader, int> readOthers)
        : this(party.Features, party.Data, party.Format, otherColumns, readOthers) { }

    private PartyRows(
        IReadOnlyList<FeatureSpec> features,
        DataFiles files,
        CellFormat format,
        IEnumerable<string> otherColumns,
        Action<TableReader, int> readOthers
    )
    {
        Encoder = FeatureEncoder.Provisional(features);
        Rows = new EncodedRows(Encoder);
        Attributes = features
            .Where(feature => feature.Attributes is not null)
            .ToDictionary(
                feature => feature.Name,
                feature =>
                {
                    var keys = new KeyIndex();
                    return (
                        keys,
                        new PartyRows(
                            feature.Attributes!.Features,
                            new DataFiles(feature.Attributes.Path),
                            format,
                            [feature.Attributes.Key],
                            keys.Add
                        )
                    );
                }
            );
        string[] columns = [.. Encoder.ColumnNames, .. otherColumns];
        SplitSizes = [.. files.BySplit().Select(path => path is null ? 0 : ReadFile(path))];

        int ReadFile(string path)
        {
            int before = Rows.Count;
            using var table = new TableReader(path, columns, format);
            while (table.Read())
            {
                Rows.Add(table);
                readOthers(table, Encoder.Columns.Count);
            }

            return Rows.Count > before ? Rows.Count - before : throw table.NoRows();
        }
    }

    public FeatureEncoder Encoder { get; }

    public EncodedRows Rows { get; }

    /// <summary>The attribute table of each category that has one.</summary>
    public IReadOnlyDictionary<string, (KeyIndex Keys, PartyRows Rows)> Attributes { get; }

    /// <summary>Rows in the train, validation and test file.</summary>
    public IReadOnlyList<int> SplitSizes { get; }

    /// <summary>A partner's rows, and their keys if it has a key column.</summary>
    public static PartyRows OfPartner(PartySpec partner, KeyIndex keys) =>
        partner.Key is null ? new(partner, [], (_, _) => { }) : new(partner, [partner.Key], keys.Add);
}
