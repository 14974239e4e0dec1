using System.IO.Hashing;
using System.Runtime.InteropServices;
using SplitBst.Core.Features.Spellings;
using SplitBst.Core.Text;

namespace SplitBst.Core.Tables;

/// <summary>The row of each key in a table that has one row per key. Rows without a key, and identical repeats, are skipped and counted.</summary>
internal sealed class KeyIndex
{
    public const int Absent = IdIndex.Absent;

    private readonly IdIndex _rows = new();
    private readonly List<string> _keys = [];

    /// <summary>By row: a hash of its cells, to tell a repeat from a conflict without keeping them.</summary>
    private readonly List<long> _fingerprints = [];

    private string _path = "";
    private long _withoutKey;
    private long _repeats;
    private long _respelled;

    /// <summary>By row.</summary>
    public IReadOnlyList<string> Keys => _keys;

    /// <summary>Gives the reader's current row the next row number.</summary>
    /// <param name="table">At the row.</param>
    /// <param name="column">Of the key, whose columns are the last. A repeat must agree in all before them.</param>
    /// <param name="spec">Null for one column, taken as it is.</param>
    /// <returns>False if the row is to be skipped: its key is empty, or it repeats an earlier row.</returns>
    public bool Add(TableReader table, int column, KeySpec? spec = null)
    {
        _path = table.Path;
        string key = KeyOf(table);
        if (key.Length == 0)
        {
            _withoutKey++;
            return false;
        }

        long fingerprint = Fingerprint(table, column);
        if (_rows.TryAdd(key, _keys.Count))
        {
            _respelled += IdForm.KindOf(key) == IdKind.Plain || _rows.FirstAlike(key) == _keys.Count ? 0 : 1;
            _keys.Add(key);
            _fingerprints.Add(fingerprint);
            return true;
        }

        if (_fingerprints[_rows.Exactly(key)] != fingerprint)
        {
            throw table.Mistake(
                column,
                $"the key {Wording.Quote(key)} is already on {table.FirstRowWith(row => KeyOf(row) == key)}, with other values. Keep one row per key."
            );
        }

        _repeats++;
        return false;

        string KeyOf(TableReader row) => (spec is null ? row.Key(column) : spec.Read(row, column)).ToString();
    }

    /// <summary>The row of the key as it is written, or else of another spelling of it.</summary>
    public int RowOf(ReadOnlySpan<char> key) => _rows.Find(key);

    /// <summary>The error for a table that gave no key.</summary>
    public InputException NoKeys(TableReader table) =>
        _withoutKey == 0 ? table.NoRows() : new($"{table.Path}: the key is empty in every row. Check which column is named as the key.");

    /// <summary>What was skipped. They quote no key or value, so a service may log them.</summary>
    public IEnumerable<string> Warnings()
    {
        foreach (string warning in SpellingWarnings(_path, _keys))
        {
            yield return warning;
        }

        if (_withoutKey > 0)
        {
            yield return $"{_path}: skipped {Rows(_withoutKey)} with an empty key.";
        }

        if (_repeats > 0)
        {
            yield return $"{_path}: skipped {Rows(_repeats)} with the same key and values as an earlier row.";
        }

        if (_respelled > 0)
        {
            yield return $"{_path}: in {Rows(_respelled)}, the key is another spelling of an earlier key, and each spelling keeps its own row. Keep one row per key.";
        }
    }

    /// <summary>A key of <c>12.0</c> is <c>12</c>. The same with a comma cannot be, since partners on the first release compare it as written.</summary>
    public static IEnumerable<string> SpellingWarnings(string path, IReadOnlyList<string> keys) =>
        keys.Count > 0 && keys.All(key => key is [_, .., ',', '0'] && !key.AsSpan()[..^2].ContainsAnyExceptInRange('0', '9'))
            ? [$"{path}: every key ends in ',0', so it matches only keys that are written so too. Export the column as whole numbers."]
            : [];

    private static string Rows(long count) => count == 1 ? "1 row" : $"{Wording.Count(count)} rows";

    public static long Fingerprint(TableReader table, int columns)
    {
        long hash = 0;
        for (int column = 0; column < columns; column++)
        {
            hash = unchecked((long)XxHash3.HashToUInt64(MemoryMarshal.AsBytes(table.Key(column)), seed: hash));
        }

        return hash;
    }
}
