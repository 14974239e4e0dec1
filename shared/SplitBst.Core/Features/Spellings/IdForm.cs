using System.Globalization;
using System.Text.RegularExpressions;
using SplitBst.Core.Cells;

namespace SplitBst.Core.Features.Spellings;

/// <summary>The kinds of id that files and programs spell in more than one way.</summary>
internal enum IdKind
{
    Plain,
    Boolean,
    Date,
    Decimal,
    Unicode,
}

/// <summary>The form that all spellings of one id share. It is only compared: tables, bundles and messages keep the user's spelling.</summary>
internal static partial class IdForm
{
    public const string DatePattern = "yyyy-MM-dd";
    public const string TimePattern = "yyyy-MM-dd'T'HH:mm:ss.FFFFFFF";

    public static IdKind KindOf(ReadOnlySpan<char> text)
    {
        if (CellParser.Boolean(text) is not null)
        {
            return IdKind.Boolean;
        }

        if (text is [_, _, _, _, '-', _, _, '-', _, _, ..] && IsoDate().IsMatch(text) && MomentOf(text) is not null)
        {
            return IdKind.Date;
        }

        if (text is [(>= '0' and <= '9') or '-', ..] && text.ContainsAnyExceptInRange('0', '9') && DecimalNumber().IsMatch(text))
        {
            return IdKind.Decimal;
        }

        return UnicodeText.MayHaveForms(text) ? IdKind.Unicode : IdKind.Plain;
    }

    /// <summary><c>true</c>, <c>2024-03-31</c>, <c>2024-03-31T14:05:00</c> in UTC, <c>4.5</c>, or NFC.</summary>
    public static string Of(string text, IdKind kind) =>
        kind switch
        {
            IdKind.Boolean => text.ToLowerInvariant(),
            IdKind.Date => Spell(MomentOf(text)!.Value),
            IdKind.Decimal => Shortest(text),
            IdKind.Unicode => UnicodeText.Compose(text),
            _ => text,
        };

    /// <summary>The time in UTC that an id of the kind <see cref="IdKind.Date"/> stands for.</summary>
    public static DateTime? MomentOf(ReadOnlySpan<char> text) =>
        DateTimeOffset.TryParse(
            text.EndsWith(" UTC") ? text[..^4] : text,
            CultureInfo.InvariantCulture,
            DateTimeStyles.AssumeUniversal,
            out DateTimeOffset time
        )
            ? time.UtcDateTime
            : null;

    private static string Spell(DateTime moment) =>
        moment.ToString(moment.TimeOfDay == TimeSpan.Zero ? DatePattern : TimePattern, CultureInfo.InvariantCulture);

    /// <summary>By moving digits, so that long ids are never rounded into one.</summary>
    private static string Shortest(string text)
    {
        GroupCollection parts = DecimalNumber().Match(text).Groups;
        string whole = parts["whole"].Value;
        string fraction = parts["fraction"].Value;
        if (parts["exponent"].Success)
        {
            int zeros = int.Parse(parts["exponent"].ValueSpan, CultureInfo.InvariantCulture) - 1;
            (whole, fraction) = ("0", new string('0', zeros) + whole + fraction);
        }

        string digits = $"{whole}.{fraction}".TrimEnd('0').TrimEnd('.');
        return text[0] == '-' && digits != "0" ? $"-{digits}" : digits;
    }

    /// <summary>No finer than the 100 ns that a <see cref="DateTime"/> holds.</summary>
    [GeneratedRegex(
        @"\A[0-9]{4}-[0-9]{2}-[0-9]{2}([T ][0-9]{2}:[0-9]{2}(:[0-9]{2}(\.[0-9]{1,7}0{0,2})?)?(Z| UTC|[-+][0-9]{2}(:?[0-9]{2})?)?)?\z"
    )]
    private static partial Regex IsoDate();

    /// <summary>Neither <c>007.5</c>, nor <c>1.200</c>, which may be twelve hundred, nor <c>1.2E+11</c>, which a spreadsheet has rounded.</summary>
    [GeneratedRegex(
        @"\A-?(?![1-9][0-9]{0,2}[.,][0-9]{3}\z)((?<whole>0|[1-9][0-9]*)(\.(?<fraction>[0-9]*)|,(?<fraction>[0-9]+))|(?<whole>[1-9])(\.(?<fraction>[0-9]+))?[eE]-0?(?<exponent>[1-9][0-9]?))\z",
        RegexOptions.ExplicitCapture
    )]
    private static partial Regex DecimalNumber();
}
