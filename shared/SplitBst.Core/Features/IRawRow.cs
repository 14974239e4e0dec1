namespace SplitBst.Core.Features;

/// <summary>A row of raw values, from a table or a request. Columns are numbered as the party's features are.</summary>
internal interface IRawRow
{
    /// <summary>A single value; valid until the next call.</summary>
    ReadOnlySpan<char> Text(int column);

    /// <summary>Adds a list's values to <paramref name="items"/>, oldest first.</summary>
    void ReadItems(int column, ItemList items);
}
