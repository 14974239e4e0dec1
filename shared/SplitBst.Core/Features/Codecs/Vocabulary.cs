using SplitBst.Core.Cells;
using SplitBst.Core.Features.Spellings;

namespace SplitBst.Core.Features.Codecs;

/// <summary>Raw values, as they were spelled, and their ids in an embedding table. A fixed vocabulary is safe to share between threads.</summary>
internal sealed class Vocabulary : IValueCodec
{
    public const int Padding = 0;
    public const int Unknown = 1;
    public const int Reserved = 2;

    private readonly List<string> _values = [];
    private readonly IdIndex _ids = new();
    private readonly int? _learned;
    private readonly bool _keepsSpellings;

    /// <summary>Null while the vocabulary grows.</summary>
    private readonly ValueForms? _forms;

    /// <summary>The id of each small number that is a value, or 0. Most ids are such numbers, and this spares hashing them.</summary>
    private int[] _idOfNumber = [];

    /// <summary>After <see cref="Fit"/>, the trained row of each id.</summary>
    private int[]? _rowOfId;
    private int? _trainedRows;

    /// <param name="values">In the order of their ids.</param>
    /// <param name="learned">How many of them have a learned embedding, if the rest are known only by their attributes.</param>
    /// <param name="exactDecimals">Training saw one number in two spellings, so they are different values.</param>
    public Vocabulary(IEnumerable<string> values, int? learned = null, bool exactDecimals = false)
    {
        _learned = learned;
        foreach (string value in values)
        {
            Add(value);
        }

        _forms = new ValueForms(_values, Has, exactDecimals);
    }

    private Vocabulary(bool keepsSpellings) => _keepsSpellings = keepsSpellings;

    /// <summary>The value with id <see cref="Reserved"/> comes first.</summary>
    public IReadOnlyList<string> Values => _values;

    public int Size => _values.Count + Reserved;

    public int TrainedRows => _trainedRows ?? Size;

    /// <summary>A vocabulary that gives every new value the next id, for reading rows before it is known which of them train.</summary>
    /// <param name="keepsSpellings">Each spelling of a value gets an id, instead of the id of the first.</param>
    public static Vocabulary Growing(bool keepsSpellings = false) => new(keepsSpellings);

    public int IdOf(ReadOnlySpan<char> value)
    {
        uint number = SmallNumber(value);
        if (number < _idOfNumber.Length && _idOfNumber[number] != 0)
        {
            return _idOfNumber[number];
        }

        int id = _ids.Exactly(value);
        if (id != IdIndex.Absent)
        {
            return id;
        }

        return _forms is null ? Grow(value.ToString()) : FirstAlike(value);
    }

    public int RowOf(int id) => _rowOfId?[id] ?? id;

    public int Encode(ReadOnlySpan<char> text, CellParser parser) => IdOf(text);

    public bool HasUnknown(ReadOnlySpan<long> ids) =>
        ids.Contains(Unknown) || (_learned is int learned && ids.ContainsAnyInRange(learned + Reserved, long.MaxValue));

    public StoredCodec Store() => new(_values, _learned, ExactDecimals: _forms?.HasExactDecimals == true ? true : null);

    /// <summary>
    /// Keeps the values counted at least <paramref name="minCount"/> times, the most frequent first; then their rarer spellings, so that
    /// a reader that only compares exactly finds all that training saw; and then any others that have attributes.
    /// </summary>
    /// <returns>The fixed vocabulary, and for each id here its id there.</returns>
    public (Vocabulary Fitted, int[] NewIds) Fit(long[] counts, int minCount, IEnumerable<string>? withAttributes = null)
    {
        string[] frequent =
        [
            .. Enumerable
                .Range(Reserved, _values.Count)
                .Where(id => counts[id] >= minCount)
                .OrderByDescending(id => counts[id])
                .ThenBy(id => _values[id - Reserved], StringComparer.Ordinal)
                .Select(id => _values[id - Reserved]),
        ];
        var described = new Vocabulary((withAttributes ?? []).Order(StringComparer.Ordinal));
        string[] rare = [.. _values.Where((_, index) => counts[index + Reserved] > 0 && counts[index + Reserved] < minCount)];
        string[] others = [.. rare, .. described._values.Where(value => !IsCounted(value))];
        var forms = new ValueForms(frequent.Concat(others), value => IsCounted(value) || described.Has(value), exactDecimals: false);

        var trained = new Vocabulary(frequent, exactDecimals: forms.HasExactDecimals);
        string[] respelled = [.. others.Where(value => trained.IdOf(value) != Unknown).Order(StringComparer.Ordinal)];
        Vocabulary fitted = trained;
        if (withAttributes is not null)
        {
            IEnumerable<string> rareDescribed = rare.Where(value => described._ids.Find(value) != IdIndex.Absent);
            IEnumerable<string> values = frequent.Union(respelled).Union(described._values).Union(rareDescribed);
            fitted = new Vocabulary(values, learned: frequent.Length + respelled.Length, forms.HasExactDecimals);
        }
        else if (respelled.Length > 0)
        {
            fitted = new Vocabulary(frequent.Concat(respelled), learned: null, forms.HasExactDecimals);
        }

        fitted._trainedRows = trained.Size;
        fitted._rowOfId = [Padding, Unknown, .. fitted._values.Select(value => trained.FirstAlike(value))];
        return (fitted, [Padding, Unknown, .. _values.Select(value => fitted.IdOf(value))]);

        bool IsCounted(string value) => Has(value) && counts[_ids.Exactly(value)] > 0;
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

    private bool Has(string value) => _ids.Exactly(value) != IdIndex.Absent;

    /// <summary>The id of the commonest spelling of a value.</summary>
    private int FirstAlike(ReadOnlySpan<char> value)
    {
        int id = _ids.FirstAlike(_forms!.FlagFor(value) ?? _forms.DecimalFor(value) ?? value);
        return id == IdIndex.Absent ? Unknown : id;
    }

    private int Grow(string value)
    {
        int id = _keepsSpellings ? IdIndex.Absent : _ids.FirstAlike(value);
        if (id == IdIndex.Absent)
        {
            return Add(value);
        }

        _ids.TryAdd(value, id);
        return id;
    }

    private int Add(string value)
    {
        if (SmallNumber(value) is not uint.MaxValue and uint number)
        {
            Array.Resize(ref _idOfNumber, Math.Max(_idOfNumber.Length, (int)System.Numerics.BitOperations.RoundUpToPowerOf2(number + 1)));
            _idOfNumber[number] = Size;
        }

        if (!_ids.TryAdd(value, Size))
        {
            throw new ArgumentException("A vocabulary holds each value once.", nameof(value));
        }

        _values.Add(value);
        return Size - 1;
    }
}
