using SplitBst.Core.Jobs;
using SplitBst.Core.Tables;

namespace SplitBst.Training.Data;

/// <summary>A partner's rows, and which of them each slot stands for.</summary>
internal sealed class PartnerTable
{
    private readonly KeyIndex _keys = new();

    public PartnerTable(PartySpec party)
    {
        Party = party;
        Rows = PartyRows.OfPartner(party, _keys);
        RowOfSlot = party.Key is null ? [.. Enumerable.Range(0, Rows.Rows.Count)] : null;
    }

    public PartySpec Party { get; }

    public PartyRows Rows { get; }

    /// <summary>By row; none if the rows are aligned.</summary>
    public IReadOnlyList<string> Keys => _keys.Keys;

    /// <summary>Null until a keyed partner has matched.</summary>
    public int[]? RowOfSlot { get; private set; }

    /// <returns>The keys that the table has too, in the order of their slots.</returns>
    public string[] Match(IEnumerable<string> keys)
    {
        string[] shared = [.. keys.Where(key => _keys.RowOf(key) != KeyIndex.Absent).Order(StringComparer.Ordinal)];
        RowOfSlot = [.. shared.Select(key => _keys.RowOf(key))];
        return shared;
    }

    /// <summary>The table's row for one of the label party's, or <see cref="KeyIndex.Absent"/>.</summary>
    public int RowFor(RowJoin join, int labelRow) =>
        join.SlotOfRow[labelRow] == KeyIndex.Absent ? KeyIndex.Absent : RowOfSlot![join.SlotOfRow[labelRow]];
}
