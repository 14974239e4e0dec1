using System.Text.RegularExpressions;

namespace SplitBst.Core.Profiling;

/// <summary>What a column's name says about its part in a recommender's data.</summary>
internal static partial class ColumnRoles
{
    public static bool IsUser(string name) => User().IsMatch(Squeeze(name));

    public static bool IsItem(string name) => Item().IsMatch(Squeeze(name));

    public static bool IsTime(string name) => Time().IsMatch(Squeeze(name));

    public static bool IsOutcome(string name) => Outcome().IsMatch(Squeeze(name));

    public static bool IsHistory(string name) => History().IsMatch(Squeeze(name));

    /// <summary>Its digits are a code, not an amount.</summary>
    public static bool IsCode(string name) => IsUser(name) || IsItem(name) || Code().IsMatch(name);

    private static string Squeeze(string name) => string.Concat(name.Where(char.IsLetterOrDigit)).ToLowerInvariant();

    [GeneratedRegex(@"\A((user|customer|visitor|member|account|client)(id)?|uid)\z")]
    private static partial Regex User();

    [GeneratedRegex(@"\A((target)?(item|product|movie|article|video|sku|track|book|ad)(id)?|iid|target(id)?)\z")]
    private static partial Regex Item();

    [GeneratedRegex(@"\A((event|unix)?(time|timestamp|date|datetime)|ts|when|(created|occurred|updated|ordered)at)\z")]
    private static partial Regex Time();

    [GeneratedRegex(@"\A(label|outcome|rating|stars|click|clicked|isclick|bought|purchased|converted|liked|y)\z")]
    private static partial Regex Outcome();

    [GeneratedRegex("hist|seq|viewed|recent|previous|past")]
    private static partial Regex History();

    [GeneratedRegex(@"((?i:(\A|[^a-z])(id|ids|code|key|zip|no|type|group|category))|(?i:zipcode|postcode)|[a-z](Id|ID|Code))\z")]
    private static partial Regex Code();
}
