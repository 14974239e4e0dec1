using System.Text.Json;
using SplitBst.Core.Features;
using SplitBst.Serving.Api;
using SplitBst.Serving.Hosting;

namespace SplitBst.Serving.Label;

/// <summary>One row of a request. Every feature must be named, so that a misspelt name cannot pass as an empty value.</summary>
internal sealed class JsonRow(JsonValueAt row, IReadOnlyList<FeatureSpec> features, Limits limits, string? absent = null) : IRawRow
{
    public ReadOnlySpan<char> Text(int column) => features[column].Name == absent ? "" : row.Required(features[column].Name).Id();

    public void ReadItems(int column, ItemList items)
    {
        JsonValueAt history = row.Required(features[column].Name);
        if (history.Kind is not (JsonValueKind.String or JsonValueKind.Null))
        {
            Array.ForEach(history.Items(limits.History), item => items.Add(item.Id()));
            return;
        }

        items.AddCell(history.Text());
        if (items.Count > limits.History)
        {
            throw history.Mistake($"has {items.Count} entries, and the limit is {limits.History}. Send the newest.");
        }
    }
}
