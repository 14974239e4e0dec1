using SplitBst.Core;
using SplitBst.Core.Features;
using SplitBst.Core.Tables;
using SplitBst.Serving.Scoring;

namespace SplitBst.Serving.Features;

/// <summary>A partner's table with one row per key, encoded for one model and held in memory.</summary>
internal sealed class KeyedTable
{
    private readonly PartyModel _model;
    private readonly KeyIndex _index = new();
    private readonly EncodedRows _rows;

    public KeyedTable(string path, string keyColumn, PartyModel model)
    {
        _model = model;
        _rows = new EncodedRows(model.Encoder);
        using var table = new TableReader(path, [.. model.Encoder.Columns, keyColumn]);
        while (table.Read())
        {
            _index.Add(table, model.Encoder.Features.Count);
            _rows.Add(table);
        }

        if (_rows.Count == 0)
        {
            throw new InputException($"{path}: there is a header but no rows. Check that the file is complete.");
        }
    }

    public string FirstKey => _index.Keys.First();

    public PartnerReply Embed(IReadOnlyList<string> keys)
    {
        var batch = new FeatureBatch(_model.Encoder, keys.Count);
        bool[] found = new bool[keys.Count];
        for (int key = 0; key < keys.Count; key++)
        {
            int row = _index.RowOf(keys[key]);
            found[key] = row != KeyIndex.Absent;
            if (found[key])
            {
                batch.Add(_rows[row]);
            }
        }

        return _model.Embed(batch, found);
    }
}
