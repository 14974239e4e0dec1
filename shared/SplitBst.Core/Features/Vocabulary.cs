namespace SplitBst.Core.Features;

/// <summary>Raw ids and their rows in an embedding table. A fixed vocabulary is safe to share between threads.</summary>
internal sealed class Vocabulary
{
    public const int Padding = 0;
    public const int Unknown = 1;
    public const int Reserved = 2;

    private readonly List<string> _values = [];
    private readonly Dictionary<string, int>.AlternateLookup<ReadOnlySpan<char>> _ids =
        new Dictionary<string, int>(StringComparer.Ordinal).GetAlternateLookup<ReadOnlySpan<char>>();

    private readonly bool _grows;

    public Vocabulary(IEnumerable<string> values)
    {
        foreach (string value in values)
        {
            Add(value);
        }
    }

    private Vocabulary() => _grows = true;

    /// <summary>The value with id <see cref="Reserved"/> comes first.</summary>
    public IReadOnlyList<string> Values => _values;

    public int Size => _values.Count + Reserved;

    /// <summary>A vocabulary that gives every new value the next id, for reading rows before it is known which of them train.</summary>
    public static Vocabulary Growing() => new();

    public int IdOf(ReadOnlySpan<char> value) => _ids.TryGetValue(value, out int id) ? id : _grows ? Add(value.ToString()) : Unknown;

    /// <summary>Keeps the values counted at least <paramref name="minCount"/> times, the most frequent first.</summary>
    /// <returns>The fixed vocabulary, and for each id here its id there.</returns>
    public (Vocabulary Fitted, int[] NewIds) Fit(long[] counts, int minCount)
    {
        int[] kept = [.. Enumerable.Range(Reserved, _values.Count)
            .Where(id => counts[id] >= minCount)
            .OrderByDescending(id => counts[id])
            .ThenBy(id => _values[id - Reserved], StringComparer.Ordinal)];
        int[] newIds = new int[Size];
        newIds.AsSpan(Unknown).Fill(Unknown);
        for (int rank = 0; rank < kept.Length; rank++)
        {
            newIds[kept[rank]] = rank + Reserved;
        }

        return (new Vocabulary(kept.Select(id => _values[id - Reserved])), newIds);
    }

    private int Add(string value)
    {
        _ids.Dictionary.Add(value, Size);
        _values.Add(value);
        return Size - 1;
    }
}
