using SplitBst.Core.Cells;
using SplitBst.Core.Events;
using SplitBst.Core.Features;
using SplitBst.Core.Tables;
using SplitBst.Serving.Scoring;

namespace SplitBst.Serving.Features;

/// <summary>A partner's event log in memory. Each history is put together when it is asked for.</summary>
internal sealed class KeyedHistories(string path, KeySpec keySpec, PartyModel model, CellFormat format) : IKeyedRows
{
    private readonly KeyedLog _log = new(path, keySpec, model.Manifest.Log!, model.Manifest.Features, format.Or(model.Manifest.Format));

    public IReadOnlyList<string> Keys => _log.Keys;

    public IReadOnlyList<string> Warnings => _log.Warnings;

    public PartnerReply Embed(IReadOnlyList<Lookup> lookups)
    {
        var batch = new FeatureBatch(model.Encoder, lookups.Count);
        var row = new KeyedLog.Row(_log);
        bool[] found = new bool[lookups.Count];
        string[] ownKeys = new string[lookups.Count];
        foreach ((int place, Lookup lookup) in lookups.Index())
        {
            int key = _log.Find(lookup.Key);
            if (key != KeyIndex.Absent && _log.HistoryOf(key, lookup.Time) is { Count: > 0 } history)
            {
                (found[place], ownKeys[place]) = (true, _log.Keys[key]);
                batch.Add(row.Of(history, lookup.Time));
            }
        }
        return model.Embed(batch, ownKeys, found);
    }
}
