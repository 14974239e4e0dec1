using SplitBst.Core.Cells;
using SplitBst.Core.Features;
using SplitBst.Core.Jobs;
using SplitBst.Core.Storage;
using SplitBst.Core.Text;

namespace SplitBst.Core.Profiling;

/// <summary>What a column seems to be, as a line of a job file.</summary>
/// <param name="Name">The column.</param>
/// <param name="Type">Null if it should be left out.</param>
/// <param name="Reason">What was seen, for the comment.</param>
internal sealed record FeatureGuess(string Name, FeatureType? Type, string Reason)
{
    /// <summary>Whole numbers with at most this many values are taken for codes or grades.</summary>
    private const int MostCodes = 25;
    private const int LongestGuessedHistory = 50;

    private int? Dim { get; init; }

    private string[] Settings { get; init; } = [];

    private IReadOnlyCollection<string> Ids { get; init; } = [];

    public static FeatureGuess Of(ColumnProfile column)
    {
        int distinct = column.Counts.Count,
            filled = column.Filled;
        string seen =
            $"{Wording.Count(distinct)} values" + (column.Empty > 0 ? $", {100.0 * column.Empty / (filled + column.Empty):F0}% empty" : "");
        bool isNumeric =
            column.ShareOf(value => CellParser.IsMissing(value) || NumberText.LooksLikeOne(value)) > 0.99
            && column.ShareOf(value => value is ['0', >= '0' and <= '9', ..]) == 0;
        bool isWhole = column.ShareOf(value => value.AsSpan().ContainsAny('.', ',')) == 0;
        var leftOut = new FeatureGuess(column.Name, null, seen);
        return column switch
        {
            _ when distinct + Math.Sign(column.Empty) <= 1 => leftOut with { Reason = "it is the same in every row" },
            _ when ColumnRoles.IsTime(column.Name) || column.ShareOf(LooksLikeDate) > 0.9 => leftOut with
            {
                Reason = "it seems to be a time",
            },
            _ when isNumeric
                    && !ColumnRoles.IsCode(column.Name)
                    && !ColumnRoles.IsHistory(column.Name)
                    && (!isWhole || distinct > MostCodes) => new(column.Name, FeatureType.Number, seen) { Settings = ["buckets: 16"] },
            _ when column.ShareOf(HasUnit) > 0.9 => leftOut with { Reason = "its numbers have a unit; write them without it" },
            _ when AsList(column) is { } list => list,
            _ when distinct > 0.9 * filled && filled >= 50 => leftOut with { Reason = $"nearly every row has its own value ({seen})" },
            _ => new(column.Name, FeatureType.Category, seen)
            {
                Dim =
                    distinct <= 10 ? 4
                    : distinct <= 1000 ? 8
                    : 16,
                Ids = column.Counts.Keys,
            },
        };
    }

    /// <summary>A party's columns, apart from those with another part to play. A history of the target's ids shares its table.</summary>
    public static FeatureGuess[] ForParty(TableProfile table, IEnumerable<string> reserved, string? target)
    {
        FeatureGuess[] guesses = [.. table.Columns.Except(reserved.Select(table.Column)).Select(Of)];
        string? name = target is null
            ? guesses.FirstOrDefault(guess => guess.Type == FeatureType.Category && ColumnRoles.IsItem(guess.Name))?.Name
            : table.Column(target).Name;
        HashSet<string> items = name is null ? [] : [.. table.Column(name).Counts.Keys];
        return
        [
            .. guesses.Select(guess =>
                guess switch
                {
                    _ when guess.Name == name => new FeatureGuess(
                        name,
                        FeatureType.Category,
                        $"the item that is scored, {Wording.Count(items.Count)} values"
                    )
                    {
                        Dim = 16,
                        Settings = ["target: true"],
                    },
                    { Type: FeatureType.Sequence or FeatureType.Categories }
                        when 2 * guess.Ids.Count(items.Contains) > guess.Ids.Count && 5 * guess.Ids.Count > items.Count => guess with
                    {
                        Type = FeatureType.Sequence,
                        Dim = null,
                        Settings =
                        [
                            .. guess.Settings,
                            $"shares: {JobText.Scalar(name!)}",
                            .. guess.Ids.Contains("0") && !items.Contains("0") ? ["padding: \"0\""] : Array.Empty<string>(),
                        ],
                    },
                    _ => guess,
                }
            ),
        ];
    }

    public static void WarnOfLeftOut(IEnumerable<FeatureGuess> guesses, Action<string> log) =>
        guesses
            .Where(guess => guess.Type is null)
            .ToList()
            .ForEach(guess => log($"warning: {Wording.Quote(guess.Name)} is left out: {guess.Reason}"));

    public FeatureGuess AsAttribute() => this with { Dim = null, Type = Type == FeatureType.Sequence ? FeatureType.Categories : Type };

    public string Line() =>
        Type is { } type
            ? $"{JobText.Scalar(Name)}: {{ {string.Join(", ", [$"type: {StoredJson.Spell(type)}", .. Dim is null ? [] : new[] { $"dim: {Dim}" }, .. Settings])} }}   {JobText.AsComment(Reason)}"
            : JobText.AsComment($"{Name} is left out: {Reason}.");

    private static bool LooksLikeDate(string value) =>
        value is [>= '0' and <= '9', ..]
        && value.Length >= 8
        && value.AsSpan(0, 8) is var start
        && (start.Count('-') == 2 || start.Count('/') == 2 || start.Count('.') == 2);

    private static bool HasUnit(string value) =>
        value.AsSpan().Trim("$€£¥% ") is var amount && amount.Length < value.Length && NumberText.LooksLikeOne(amount);

    private static FeatureGuess? AsList(ColumnProfile column)
    {
        char separator = ",|;".MaxBy(candidate => column.ShareOf(value => value.Contains(candidate, StringComparison.Ordinal)));
        if (column.ShareOf(value => value.Contains(separator, StringComparison.Ordinal) || value is ['[', .., ']']) < 0.2)
        {
            return null;
        }

        var items = new ItemList();
        HashSet<string> ids = [];
        int longest = 1,
            total = 0;
        foreach ((string cell, int rows) in column.Counts)
        {
            try
            {
                items.Clear(separator.ToString()).AddCell(cell);
            }
            catch (CellException)
            {
                return null;
            }

            ids.UnionWith(Enumerable.Range(0, items.Count).Select(item => items[item].ToString()));
            (longest, total) = (Math.Max(longest, items.Count), total + (rows * items.Count));
        }

        if (column.Name.Contains("time", StringComparison.OrdinalIgnoreCase))
        {
            return new FeatureGuess(
                column.Name,
                null,
                "it seems to list times; add it as '{ type: time-gap, along: HISTORY, until: TIME }'"
            );
        }

        if (2 * ids.Count(id => id.Contains('.', StringComparison.Ordinal) && NumberText.LooksLikeOne(id)) > ids.Count)
        {
            return new FeatureGuess(
                column.Name,
                null,
                "it lists numbers; if there is one for each item of a history, add it as '{ type: number, along: HISTORY }'"
            );
        }

        // Free text has commas too, but its pieces hardly repeat.
        bool isHistory = ColumnRoles.IsHistory(column.Name);
        return !isHistory && 2 * ids.Count > total && total >= 100
            ? null
            : new FeatureGuess(
                column.Name,
                isHistory ? FeatureType.Sequence : FeatureType.Categories,
                $"lists of up to {longest}, {Wording.Count(ids.Count)} values"
            )
            {
                Dim = isHistory ? 16 : 8,
                Ids = ids,
                Settings =
                [
                    $"length: {Math.Min(longest, LongestGuessedHistory)}",
                    .. separator == ',' ? [] : new[] { $"separator: \"{separator}\"" },
                ],
            };
    }
}
