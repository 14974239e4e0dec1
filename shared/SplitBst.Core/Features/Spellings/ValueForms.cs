using SplitBst.Core.Cells;

namespace SplitBst.Core.Features.Spellings;

/// <summary>
/// The spellings that only a whole column can vouch for: <c>1</c> is <c>true</c> where there is nothing but yes and no,
/// and <c>4.50</c> is <c>4.5</c> where no number is written in two ways.
/// </summary>
internal sealed class ValueForms
{
    private readonly Dictionary<bool, string> _flags = [];
    private readonly Dictionary<string, string> _decimals = new(StringComparer.Ordinal);

    /// <param name="values">The column's distinct values, the commonest first.</param>
    /// <param name="has">Whether one of them is written just so.</param>
    /// <param name="exactDecimals">More values than these have shown that the column's decimals are ids.</param>
    public ValueForms(IEnumerable<string> values, Func<string, bool> has, bool exactDecimals)
    {
        bool isFlags = true;
        foreach (string value in values)
        {
            if (isFlags && !CellParser.IsMissing(value))
            {
                isFlags = AddFlag(value);
            }

            if (ShortestOf(value) is { } shortest && shortest != value)
            {
                exactDecimals |= has(shortest) || !_decimals.TryAdd(shortest, value);
            }
        }

        if (!isFlags || _flags.Count < 2)
        {
            _flags.Clear();
        }

        HasExactDecimals = exactDecimals;
    }

    public bool HasExactDecimals { get; }

    /// <summary>How the column most often writes a yes or a no; null if it is no such column or no such text.</summary>
    public string? FlagFor(ReadOnlySpan<char> text) => _flags.Count > 0 && FlagOf(text) is bool flag ? _flags[flag] : null;

    /// <summary>How the column would write a number; null if it would not differ.</summary>
    public string? DecimalFor(ReadOnlySpan<char> text)
    {
        if (HasExactDecimals)
        {
            return null;
        }

        string? shortest = ShortestOf(text);
        return _decimals.GetAlternateLookup<ReadOnlySpan<char>>().TryGetValue(shortest ?? text, out string? written) ? written : shortest;
    }

    private static string? ShortestOf(ReadOnlySpan<char> text) =>
        IdForm.KindOf(text) == IdKind.Decimal ? IdForm.Of(text.ToString(), IdKind.Decimal) : null;

    /// <summary>PostgreSQL writes t and f.</summary>
    private static bool? FlagOf(ReadOnlySpan<char> text) =>
        text switch
        {
            "t" => true,
            "f" => false,
            _ => CellParser.AsClass(text),
        };

    private bool AddFlag(string value)
    {
        if (FlagOf(value) is not bool flag)
        {
            return false;
        }

        _flags.TryAdd(flag, value);
        return true;
    }
}
