using System.Text.Json;
using SplitBst.Core.Cells;
using SplitBst.Core.Events;
using SplitBst.Core.Features;
using SplitBst.Serving.Api;
using SplitBst.Serving.Scoring;
using SplitBst.Serving.Settings;

namespace SplitBst.Serving.Label;

/// <summary>One row of a request. Every column must be named, so that a misspelt name cannot pass as an empty value.</summary>
internal sealed class JsonRow(JsonValueAt row, IReadOnlyList<Column> columns, Limits limits, string? absent = null) : IRawRow
{
    private string _standIn = "";

    public CellParser Parser { get; } = new(CellFormat.Plain);

    /// <summary>What a context asks of a partner with each of some ids as its absent target.</summary>
    public static Lookup[] LookupsOf(JsonValueAt context, LookupReader partner, Limits limits, string target, IReadOnlyList<string> ids)
    {
        var filled = new JsonRow(context, partner.Columns, limits, absent: target);
        if (!partner.Reads(target))
        {
            return [.. Enumerable.Repeat(partner.Read(filled), ids.Count)];
        }
        var lookups = new Lookup[ids.Count];
        for (int place = 0; place < ids.Count; place++)
        {
            filled._standIn = ids[place];
            lookups[place] = partner.Read(filled);
        }
        return lookups;
    }

    public ReadOnlySpan<char> Text(int column) =>
        columns[column].Name == absent ? _standIn : Spell(row.Required(columns[column].Name), column);

    public void ReadItems(int column, ItemList items)
    {
        JsonValueAt list = row.Required(columns[column].Name);
        if (list.Kind is not (JsonValueKind.String or JsonValueKind.Null))
        {
            Array.ForEach(list.Items(limits.History), item => items.Add(Spell(item, column)));
            return;
        }

        items.AddCell(list.Text());
        if (items.Count > limits.History)
        {
            throw list.Mistake($"has {items.Count} entries, and the limit is {limits.History}. Send the newest.");
        }
    }

    public Exception Mistake(int column, string mistake) => row.Required(columns[column].Name).Mistake($"cannot be read: {mistake}");

    private string Spell(JsonValueAt value, int column) =>
        (columns[column].Kind, value.Kind) switch
        {
            (ColumnKind.Id, _) or (_, JsonValueKind.String) => value.Id(),
            (ColumnKind.Number, JsonValueKind.True or JsonValueKind.False) => value.Id(),
            _ => value.NumberText(),
        };
}
