using SplitBst.Core;
using SplitBst.Core.Cells;
using SplitBst.Core.Events;
using SplitBst.Core.Features;
using SplitBst.Core.Tables;
using SplitBst.Core.Text;
using SplitBst.Serving.Features;
using SplitBst.Serving.Scoring;

namespace SplitBst.Serving.Batch;

/// <summary>A partner's file in batch scoring: looked up by key, or read in step with the label party's.</summary>
internal sealed class PartnerFile : IDisposable
{
    private readonly PartyModel _model;
    private readonly string _labelPath;
    private readonly IKeyedRows? _keyed;
    private readonly TableReader? _aligned;
    private readonly List<Lookup> _keys = [];
    private readonly ValueTally _tally = new();
    private long _rowsRead;

    public PartnerFile(PartyModel model, string path, string labelPath, CellFormat format)
    {
        _model = model;
        _labelPath = labelPath;
        if (model.Manifest.Key is { } key)
        {
            _keyed = IKeyedRows.Open(path, key, model, format);
        }
        else
        {
            _aligned = new TableReader(path, [.. model.Encoder.ColumnNames], format.Or(model.Manifest.Format));
        }
    }

    public IEnumerable<string> Warnings() => _keyed?.Warnings ?? _tally.Warnings(_aligned!.Path);

    /// <summary>Notes the key of the label party's next row.</summary>
    public void Want(Lookup lookup) => _keys.Add(lookup);

    /// <summary>A keyed partner's reply for these keys.</summary>
    public PartnerReply For(IReadOnlyList<Lookup> keys) => _keyed!.Embed(keys);

    public PartnerReply Next(int rows)
    {
        if (_keyed is not null)
        {
            PartnerReply reply = _keyed.Embed(_keys);
            _keys.Clear();
            return reply;
        }

        var batch = new FeatureBatch(_model.Encoder, rows);
        for (; batch.Rows < rows; _rowsRead++)
        {
            batch.Add(
                _aligned!.Read() ? _aligned : throw Unequal($"ends after {Wording.Count(_rowsRead)} rows, but {_labelPath} has more"),
                _tally
            );
        }

        return _model.Embed(
            batch,
            [.. Enumerable.Range(0, rows).Select(row => FormattableString.Invariant($"{_rowsRead - rows + row}"))],
            [.. Enumerable.Repeat(true, rows)]
        );
    }

    public void RequireEnd()
    {
        if (_aligned?.Read() == true)
        {
            throw Unequal($"goes on at {_aligned.Row}, but {_labelPath} ends after {Wording.Count(_rowsRead)} rows");
        }
    }

    public void Dispose() => _aligned?.Dispose();

    private InputException Unequal(string how) =>
        new($"{_aligned!.Path} {how}. This model aligns rows one by one: give both files the same rows in the same order.");
}
