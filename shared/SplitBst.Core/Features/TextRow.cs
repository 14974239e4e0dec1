namespace SplitBst.Core.Features;

/// <summary>A row of cells written as a table would hold them.</summary>
internal sealed class TextRow(params string[] cells) : IRawRow
{
    public ReadOnlySpan<char> Text(int column) => cells[column];

    public void ReadItems(int column, ItemList items) => items.AddCell(cells[column]);
}
