using System.Text.Json;
using SplitBst.Core.Cells;
using SplitBst.Core.Features;
using SplitBst.Serving.Api;
using SplitBst.Serving.Settings;

namespace SplitBst.Serving.Label;

/// <summary>One row of a request. Every column must be named, so that a misspelt name cannot pass as an empty value.</summary>
internal sealed class JsonRow(JsonValueAt row, IReadOnlyList<Column> columns, Limits limits, string? absent = null) : IRawRow
{
    public CellParser Parser { get; } = new(CellFormat.Plain);

    public ReadOnlySpan<char> Text(int column) => columns[column].Name == absent ? "" : Spell(row.Required(columns[column].Name), column);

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
