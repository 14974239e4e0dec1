using SplitBst.Core.Cells;

namespace SplitBst.Core.Features;

/// <summary>A row of cells written as a table would hold them.</summary>
internal sealed class TextRow(string[] cells, CellFormat? format = null) : IRawRow
{
    public CellParser Parser { get; } = new(format ?? new());

    public ReadOnlySpan<char> Text(int column) => cells[column];

    public void ReadItems(int column, ItemList items) => items.AddCell(cells[column]);

    public Exception Mistake(int column, string mistake) => new InputException($"value {column + 1}: {mistake}");
}
