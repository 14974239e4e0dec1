using SplitBst.Core.Text;

namespace SplitBst.Core.Tables;

/// <summary>The row of each key in a table that has one row per key.</summary>
internal sealed class KeyIndex
{
    public const int Absent = -1;

    private readonly Dictionary<string, int> _rows = new(StringComparer.Ordinal);
    private readonly List<string> _keys = [];

    /// <summary>By row.</summary>
    public IReadOnlyList<string> Keys => _keys;

    /// <summary>Gives the reader's current row the next row number.</summary>
    public void Add(TableReader table, int column)
    {
        string key = table.Key(column).ToString();
        if (key.Length == 0)
        {
            throw table.Mistake(column, "the key is empty. Fill it in or remove the row.");
        }

        if (!_rows.TryAdd(key, _rows.Count))
        {
            throw table.Mistake(
                column,
                $"the key {Wording.Quote(key)} is already on {table.FirstRowWith(column, key)}. Keep one row per key."
            );
        }

        _keys.Add(key);
    }

    public int RowOf(ReadOnlySpan<char> key) => _rows.GetAlternateLookup<ReadOnlySpan<char>>().TryGetValue(key, out int row) ? row : Absent;
}
