using SplitBst.Core.Cells;
using SplitBst.Core.Events;
using SplitBst.Core.Tables;
using SplitBst.Serving.Scoring;

namespace SplitBst.Serving.Features;

/// <summary>A partner's file in memory, for one model.</summary>
internal interface IKeyedRows
{
    IReadOnlyList<string> Keys { get; }

    /// <summary>What was skipped or read as missing, without any key or value.</summary>
    IReadOnlyList<string> Warnings { get; }

    static IKeyedRows Open(string path, KeySpec key, PartyModel model, CellFormat format) =>
        model.Manifest.Log is null ? new KeyedTable(path, key, model, format) : new KeyedHistories(path, key, model, format);

    PartnerReply Embed(IReadOnlyList<Lookup> lookups);
}
