using SplitBst.Core.Features;
using SplitBst.Core.Jobs;
using SplitBst.Core.Tables;

namespace SplitBst.Training.Data;

/// <summary>A party's files, read once and one after another, with provisional ids until it is known which rows train.</summary>
internal sealed class PartyRows
{
    /// <param name="party">Whose files to read.</param>
    /// <param name="otherColumns">Columns beside the features.</param>
    /// <param name="readOthers">Called for each row, with the number of the first of those columns.</param>
    public PartyRows(PartySpec party, IEnumerable<string> otherColumns, Action<TableReader, int> readOthers)
    {
        Encoder = FeatureEncoder.Growing(party.Features);
        Rows = new EncodedRows(Encoder);
        string[] columns = [.. Encoder.Columns, .. otherColumns];
        SplitSizes = [.. party.Data.BySplit().Select(path => path is null ? 0 : ReadFile(path))];

        int ReadFile(string path)
        {
            int before = Rows.Count;
            using var table = new TableReader(path, columns);
            while (table.Read())
            {
                Rows.Add(table);
                readOthers(table, party.Features.Count);
            }

            return Rows.Count > before ? Rows.Count - before : throw table.NoRows();
        }
    }

    public FeatureEncoder Encoder { get; }

    public EncodedRows Rows { get; }

    /// <summary>Rows in the train, validation and test file.</summary>
    public IReadOnlyList<int> SplitSizes { get; }
}
