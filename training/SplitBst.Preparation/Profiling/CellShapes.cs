using System.Text.RegularExpressions;
using SplitBst.Core.Cells;

namespace SplitBst.Preparation.Profiling;

/// <summary>What a cell looks like, short of reading it.</summary>
internal static partial class CellShapes
{
    private const string UnitSigns = "$€£¥₹% ";
    private const string Month = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*";

    public static bool IsDate(string value) => value.Length <= 40 && Date().IsMatch(value);

    /// <summary>Seconds or a finer unit since 1970, from the mid-nineties to the thirties.</summary>
    public static bool IsEpochTime(string value) => EpochTime().IsMatch(value);

    /// <summary>An infinity counts: it is a number's missing value.</summary>
    public static bool IsNumber(string value) => NumberText.LooksLikeOne(value) || NumberText.IsInfinite(value);

    public static bool HasLeadingZero(string value) => value is ['0', >= '0' and <= '9', ..];

    public static bool HasUnit(string value) => WithoutUnit(value).Length < value.Length && NumberText.LooksLikeOne(WithoutUnit(value));

    public static ReadOnlySpan<char> WithoutUnit(ReadOnlySpan<char> value) => value.Trim(UnitSigns);

    public static string UnitOf(string value) => string.Concat(value.Where(UnitSigns.Contains)).Trim();

    [GeneratedRegex(
        @"\A([0-9]{4}([-/.])[01]?[0-9]\2[0-3]?[0-9]|[0-3]?[0-9]([-/.])[0-3]?[0-9]\3([0-9]{4}|[0-9]{2})|[01][0-9] [0-3]?[0-9], [0-9]{4}"
            + $@"|([a-z]{{3}},? )?({Month}\.? [0-3]?[0-9],? ([0-9:]+ \S+ )?[0-9]{{4}}|[0-3]?[0-9][- ]{Month},?[- ][0-9]{{2,4}}))(\z|[ T,Z+])",
        RegexOptions.IgnoreCase
    )]
    private static partial Regex Date();

    [GeneratedRegex(@"\A(1[0-9]|20|[89])[0-9]{8}(([0-9]{3}){1,3}|\.[0-9]+)?\z")]
    private static partial Regex EpochTime();
}
