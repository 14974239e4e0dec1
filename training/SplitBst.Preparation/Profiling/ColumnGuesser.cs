using SplitBst.Core.Features;
using SplitBst.Core.Tables;
using SplitBst.Core.Text;

namespace SplitBst.Preparation.Profiling;

/// <summary>Guesses a column's type from its values. Its name only settles what they leave open, such as whether digits are a code.</summary>
internal static class ColumnGuesser
{
    /// <summary>Whole numbers with at most this many values are taken for codes or grades.</summary>
    private const int MostCodes = 25;

    /// <summary>With fewer rows, a bucket or piece has too few of them to learn from, and the number itself does better.</summary>
    private const int LeastRowsForBuckets = 2000;

    private const int UsualBuckets = 16;

    /// <summary>A column that needs so many holds one value in most rows. Its other values then tend to mean more one by one than by their order.</summary>
    private const int SparseBuckets = 64;

    private const int MostBuckets = 256;
    private const int MostStrayWords = 3;

    public static FeatureGuess Of(ColumnProfile column)
    {
        if (GraphNames.IsReserved(column.Name))
        {
            return FeatureGuess.LeftOut(column.Name, "the exported graph uses that name itself; rename the column");
        }

        if (column.Counts.Count + Math.Sign(column.Empty) <= 1)
        {
            string rows = column.Filled + column.Empty < TableProfile.SampleRows ? "every row" : "all the first rows";
            return FeatureGuess.LeftOut(column.Name, $"it is {(column.Filled == 0 ? "empty" : "the same")} in {rows}");
        }

        if (column.DeclaredType == "token")
        {
            return Category(column);
        }

        if (HoldsDates(column))
        {
            return FeatureGuess.LeftOut(column.Name, "it holds dates; to use it, write them as a number, such as the year");
        }

        if (HoldsAmountsWithUnit(column))
        {
            return FeatureGuess.LeftOut(column.Name, "its numbers have a unit; write them without it");
        }

        if (HoldsAmounts(column))
        {
            return Number(column);
        }

        if (ListGuesser.Of(column) is { } list)
        {
            return list;
        }

        return Category(column);
    }

    public static bool HoldsDates(ColumnProfile column) => column.ShareOf(CellShapes.IsDate) > 0.9;

    public static bool HoldsAmountsWithUnit(ColumnProfile column) => column.ShareOf(CellShapes.HasUnit) > 0.9;

    /// <summary>Numbers that count the time of each row, which later rows will all exceed.</summary>
    public static bool HoldsEpochTimes(ColumnProfile column) =>
        ColumnRoles.MentionsTime(column.Name) && column.ShareOf(CellShapes.IsEpochTime) > 0.9;

    public static FeatureGuess Number(ColumnProfile column) =>
        new(column.Name, FeatureType.Number, Seen(column))
        {
            Settings =
                column.Filled < LeastRowsForBuckets ? []
                : BucketsFor(column) is >= SparseBuckets and int buckets ? [$"buckets: {buckets}"]
                : [$"pieces: {UsualBuckets}"],
        };

    public static FeatureGuess Category(ColumnProfile column)
    {
        int distinct = column.Counts.Count;
        if (distinct > 0.9 * column.Filled && column.Filled >= 50)
        {
            return FeatureGuess.LeftOut(column.Name, $"nearly every row has its own value ({Seen(column)})");
        }

        return new FeatureGuess(column.Name, FeatureType.Category, Seen(column))
        {
            Dim = distinct switch
            {
                <= 10 => 4,
                <= 1000 => 8,
                _ => 16,
            },
            Ids = [.. column.Counts.Keys],
        };
    }

    /// <summary>Equal values fall into one bucket. Where most are the same, such as 0, it takes more buckets to leave some for the rest.</summary>
    private static int BucketsFor(ColumnProfile column)
    {
        string? commonest = column.Present.MaxBy(value => column.Counts[value]);
        double rest = column.ShareOf(value => value != commonest);
        int buckets = UsualBuckets;
        while (buckets < MostBuckets && buckets * rest < 0.75 * UsualBuckets)
        {
            buckets *= 2;
        }

        return buckets;
    }

    private static string Seen(ColumnProfile column)
    {
        string values = $"{Wording.Count(column.Counts.Count)} values";
        return column.Empty == 0 ? values : $"{values}, {100.0 * column.Empty / (column.Filled + column.Empty):F0}% empty";
    }

    private static bool HoldsAmounts(ColumnProfile column)
    {
        string[] numbers = [.. column.Present.Where(CellShapes.IsNumber)];
        if (column.DeclaredType is "token_seq" or "float_seq" || numbers.Length == 0 || !HasFewStrayWords(column, numbers.Length))
        {
            return false;
        }

        if (column.DeclaredType == "float")
        {
            return true;
        }

        // A short history such as 12,45 is a number to those who write decimal commas.
        bool isNamedAmount = ColumnRoles.IsAmount(column.Name);
        bool hasCommas = numbers.Any(number => number.Contains(',', StringComparison.Ordinal));
        if (numbers.Any(CellShapes.HasLeadingZero) || (hasCommas && ColumnRoles.IsHistory(column.Name) && !isNamedAmount))
        {
            return false;
        }

        bool hasFractions = numbers.Any(number => number.AsSpan().ContainsAny('.', ','));
        if (ColumnRoles.IsCode(column.Name))
        {
            return hasFractions && isNamedAmount;
        }

        if (hasFractions)
        {
            return true;
        }

        if (ColumnRoles.IsRowNumber(column.Name) && numbers.Length == column.Filled)
        {
            return false;
        }

        if (ColumnRoles.MayBeCode(column.Name) && !isNamedAmount && !SpreadLikeAmounts(numbers))
        {
            return false;
        }

        return numbers.Length > MostCodes || (numbers.Length >= 5 && 2 * numbers.Length > column.Filled);
    }

    /// <summary>A few words such as <c>tbd</c> stand for missing numbers. Many different ones make the column one of codes.</summary>
    private static bool HasFewStrayWords(ColumnProfile column, int distinctNumbers)
    {
        double share = column.ShareOf(CellShapes.IsNumber);
        int words = column.Present.Count() - distinctNumbers;
        return share > 0.99 || (words <= MostStrayWords && share >= 0.5 && distinctNumbers >= 5 * words);
    }

    /// <summary>Codes have one length, or number things without gaps. Amounts do neither.</summary>
    private static bool SpreadLikeAmounts(string[] numbers)
    {
        long[] values = [.. numbers.Select(number => long.TryParse(number, out long value) ? value : 0)];
        bool hasOneLength = numbers.All(number => number.Length == numbers[0].Length);
        bool hasGaps = values.Length < 0.9 * ((double)values.Max() - values.Min() + 1);
        return hasGaps && !hasOneLength;
    }
}
