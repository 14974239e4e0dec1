using SplitBst.Core.Cells;

namespace SplitBst.Core.Features.Codecs;

/// <summary>Raw ids and their rows in an embedding table. A fixed vocabulary is safe to share between threads.</summary>
internal sealed class Vocabulary : IValueCodec
{
    public const int Padding = 0;
    public const int Unknown = 1;
    public const int Reserved = 2;

    private readonly List<string> _values = [];
    private readonly Dictionary<string, int>.AlternateLookup<ReadOnlySpan<char>> _ids = new Dictionary<string, int>(
        StringComparer.Ordinal
    ).GetAlternateLookup<ReadOnlySpan<char>>();

    private readonly bool _grows;

    /// <summary>The id of each small number that is a value, or 0. Most ids are such numbers, and this spares hashing them.</summary>
    private int[] _idOfNumber = [];
    private readonly int? _learned;

    /// <param name="values">In the order of their ids.</param>
    /// <param name="learned">How many of them have an embedding of their own, if the rest are known only by their attributes.</param>
    public Vocabulary(IEnumerable<string> values, int? learned = null)
    {
        _learned = learned;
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

    public int IdOf(ReadOnlySpan<char> value)
    {
        uint number = SmallNumber(value);
        return number < _idOfNumber.Length && _idOfNumber[number] != 0 ? _idOfNumber[number]
            : _ids.TryGetValue(value, out int id) ? id
            : _grows ? Add(value.ToString())
            : Unknown;
    }

    public int Encode(ReadOnlySpan<char> text, CellParser parser) => IdOf(text);

    public bool HasUnknown(ReadOnlySpan<long> ids) =>
        ids.Contains(Unknown) || (_learned is int learned && ids.ContainsAnyInRange(learned + Reserved, long.MaxValue));

    public StoredCodec Store() => new(_values, _learned);

    /// <summary>Keeps the values counted at least <paramref name="minCount"/> times, the most frequent first, and then any others that have attributes.</summary>
    /// <returns>The fixed vocabulary, and for each id here its id there.</returns>
    public (Vocabulary Fitted, int[] NewIds) Fit(long[] counts, int minCount, IEnumerable<string>? withAttributes = null)
    {
        string[] learned =
        [
            .. Enumerable
                .Range(Reserved, _values.Count)
                .Where(id => counts[id] >= minCount)
                .OrderByDescending(id => counts[id])
                .ThenBy(id => _values[id - Reserved], StringComparer.Ordinal)
                .Select(id => _values[id - Reserved]),
        ];
        Vocabulary fitted = withAttributes is null
            ? new(learned)
            : new(learned.Union(withAttributes.Order(StringComparer.Ordinal)), learned.Length);
        return (fitted, [Padding, Unknown, .. _values.Select(value => fitted.IdOf(value))]);
    }

    /// <summary>The number that up to six digits without a leading zero spell; else the largest.</summary>
    private static uint SmallNumber(ReadOnlySpan<char> value)
    {
        uint number = value.Length is 0 or > 6 || (value[0] == '0' && value.Length > 1) ? uint.MaxValue : 0;
        for (int at = 0; at < value.Length && number != uint.MaxValue; at++)
        {
            number = char.IsAsciiDigit(value[at]) ? (10 * number) + value[at] - '0' : uint.MaxValue;
        }

        return number;
    }

    private int Add(string value)
    {
        if (SmallNumber(value) is not uint.MaxValue and uint number)
        {
            Array.Resize(ref _idOfNumber, Math.Max(_idOfNumber.Length, (int)System.Numerics.BitOperations.RoundUpToPowerOf2(number + 1)));
            _idOfNumber[number] = Size;
        }

        _ids.Dictionary.Add(value, Size);
        _values.Add(value);
        return Size - 1;
    }
}
