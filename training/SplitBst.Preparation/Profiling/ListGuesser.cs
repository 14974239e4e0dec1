using System.Globalization;
using SplitBst.Core.Cells;
using SplitBst.Core.Features;
using SplitBst.Core.Tables;
using SplitBst.Core.Text;

namespace SplitBst.Preparation.Profiling;

/// <summary>Tells lists from text that merely has commas or spaces: a list's values recur, in any place and in ever new company.</summary>
internal sealed class ListGuesser
{
    private const int LongestGuessedHistory = 50;

    /// <summary>A separator in fewer cells than this is a stray mark.</summary>
    private const double LeastShareOfLists = 0.05;

    private static readonly HashSet<string> SmallWords = new(
        ["the", "a", "an", "of", "and", "in", "to", "for", "with", "is", "it", "was", "i", "this", "not", "very", "de", "la", "der", "und"],
        StringComparer.OrdinalIgnoreCase
    );

    private readonly ColumnProfile _column;
    private readonly char _separator;

    /// <summary>For each value, the number of distinct cells that list it.</summary>
    private readonly Dictionary<string, int> _cells = [];
    private readonly HashSet<string> _first = [];
    private readonly HashSet<string> _later = [];
    private readonly HashSet<int> _lengths = [];

    /// <exception cref="CellException">A cell is no list.</exception>
    private ListGuesser(ColumnProfile column, char separator)
    {
        (_column, _separator) = (column, separator);
        var items = new ItemList();
        foreach (string cell in column.Present)
        {
            items.Clear(separator.ToString()).AddCell(cell);
            _lengths.Add(items.Count);
            for (int place = 0; place < items.Count; place++)
            {
                string value = items[place].ToString();
                if (value.Length > 0)
                {
                    _cells[value] = _cells.GetValueOrDefault(value) + 1;
                    (place == 0 ? _first : _later).Add(value);
                }
            }
        }
    }

    private bool IsHistory => ColumnRoles.IsHistory(_column.Name);

    private int Longest => Math.Max(1, _lengths.Max());

    private bool IsVector =>
        Longest is > 1 and <= FeatureSpec.LongestVector
        && _lengths.All(length => length == 0 || length == Longest)
        && ShareOfValues(IsPlainNumber) > 0.99;

    /// <returns>Null if the column holds no lists.</returns>
    public static FeatureGuess? Of(ColumnProfile column)
    {
        if (!column.Present.Any())
        {
            return null;
        }

        bool isDeclared = column.DeclaredType is "token_seq" or "float_seq";
        bool isBracketed = column.ShareOf(value => value is ['[', .., ']']) > 0.5;
        foreach (char separator in isBracketed ? "," : SeparatorsOf(column, isDeclared))
        {
            try
            {
                var lists = new ListGuesser(column, separator);
                if (isBracketed || lists.AreLists(isDeclared))
                {
                    return lists.Guess();
                }
            }
            catch (CellException)
            {
                return null;
            }
        }

        return null;
    }

    /// <summary>The likeliest first. A space comes last, as the values of other lists may have spaces in them.</summary>
    private static string SeparatorsOf(ColumnProfile column, bool isDeclared)
    {
        double ShareWith(char separator) => column.ShareOf(value => value.Contains(separator, StringComparison.Ordinal));

        string marks = string.Concat("|^,;".Where(mark => ShareWith(mark) >= LeastShareOfLists).OrderByDescending(ShareWith));
        return isDeclared || ShareWith(' ') >= LeastShareOfLists ? marks + ' ' : marks;
    }

    private static bool IsPlainNumber(string value) => double.TryParse(value, NumberStyles.Float, CultureInfo.InvariantCulture, out _);

    private static bool IsId(string value) => value.Any(char.IsAsciiDigit) && !value.Contains(' ', StringComparison.Ordinal);

    private bool AreLists(bool isDeclared)
    {
        bool areIds = ShareOfValues(IsId) > 0.9;
        // Two numbers may be one with a decimal comma.
        bool isVector = IsVector && Longest > 2 && _cells.Keys.Any(value => value.Contains('.', StringComparison.Ordinal));
        if (isVector || (areIds && (isDeclared || IsHistory || _lengths.Count > 2)))
        {
            return true;
        }

        // In prose and titles, many pieces occur once, and a few small words very often.
        double shareOfOneOffs = (double)_cells.Values.Count(cells => cells == 1) / Math.Max(1, _cells.Count);
        bool piecesRecur = 2 * _cells.Count <= _cells.Values.Sum();
        if (_separator is '|' or '^')
        {
            return IsHistory || piecesRecur || _cells.Count <= _column.Filled / 2 || _column.Filled < 50;
        }

        if (ColumnRoles.IsText(_column.Name) || ShareOfValues(value => value.Length > 1 && SmallWords.Contains(value)) > 0.05)
        {
            return false;
        }

        if (_separator == ' ' && isDeclared)
        {
            return piecesRecur || _column.Filled < 50;
        }

        // The parts of 'New York' or 'Portland, OR' keep their places.
        bool changePlaces = 5 * _later.Count(_first.Contains) >= _later.Count;
        if (_separator == ' ')
        {
            return changePlaces && _column.Counts.Count >= 1.5 * _cells.Count && shareOfOneOffs <= 0.2;
        }

        bool isSpacedOut = _column.ShareOf(value => value.Contains($"{_separator} ", StringComparison.Ordinal)) >= LeastShareOfLists;
        if (isSpacedOut)
        {
            return IsHistory || (changePlaces && piecesRecur);
        }

        return IsHistory || piecesRecur || _cells.Count <= _column.Filled / 2;
    }

    private double ShareOfValues(Func<string, bool> holds) =>
        (double)_cells.Where(value => holds(value.Key)).Sum(value => value.Value) / Math.Max(1, _cells.Values.Sum());

    private FeatureGuess Guess()
    {
        bool areTimes = ShareOfValues(CellShapes.IsDate) > 0.9;
        areTimes |= ColumnRoles.MentionsTime(_column.Name) && ShareOfValues(CellShapes.IsNumber) > 0.9;
        if (areTimes)
        {
            return FeatureGuess.LeftOut(
                _column.Name,
                "it seems to list times; add it as '{ type: time-gap, along: HISTORY, until: TIME }'"
            );
        }

        int fractions = _cells.Keys.Count(value => value.Contains('.', StringComparison.Ordinal) && CellShapes.IsNumber(value));
        bool listsNumbers = _column.DeclaredType == "float_seq" || 2 * fractions > _cells.Count;
        if (listsNumbers && !IsHistory && IsVector)
        {
            return WithSeparator(
                new(_column.Name, FeatureType.Vector, $"{Longest} numbers in each row")
                {
                    Dim = Math.Clamp(Longest, 4, 32),
                    Settings = [$"length: {Longest}"],
                }
            );
        }
        if (listsNumbers)
        {
            return FeatureGuess.LeftOut(
                _column.Name,
                "it lists numbers; if there is one for each item of a history, add it as '{ type: number, along: HISTORY }'"
            );
        }

        var guess = new FeatureGuess(
            _column.Name,
            IsHistory ? FeatureType.Sequence : FeatureType.Categories,
            $"lists of up to {Longest}, {Wording.Count(_cells.Count)} values"
        )
        {
            Dim = IsHistory ? 16 : 8,
            Ids = _cells.Keys,
            Settings = [$"length: {Math.Min(Longest, LongestGuessedHistory)}"],
        };
        return WithSeparator(guess);
    }

    private FeatureGuess WithSeparator(FeatureGuess guess) => _separator == ',' ? guess : guess.With($"separator: \"{_separator}\"");
}
