using System.Globalization;
using SplitBst.Core.Cells;

namespace SplitBst.Core.Features.Spellings;

/// <summary>A usual way to write ids of one kind, for where they can only be compared exactly: by hash, or at another party.</summary>
/// <param name="Name">As <c>vocabularies.json</c> stores it.</param>
/// <param name="Kind">Of the ids that it writes.</param>
/// <param name="FromForm">Writes what <see cref="IdForm.Of"/> gave.</param>
internal sealed record Spelling(string Name, IdKind Kind, Func<string, string> FromForm)
{
    public static IReadOnlyList<Spelling> All { get; } =
    [
        new("true", IdKind.Boolean, form => form),
        new("True", IdKind.Boolean, form => form == "true" ? bool.TrueString : bool.FalseString),
        new("TRUE", IdKind.Boolean, form => form.ToUpperInvariant()),
        new("shortest", IdKind.Decimal, form => form),
        new("nfc", IdKind.Unicode, form => form),
        new("nfd", IdKind.Unicode, UnicodeText.Decompose),
        OfDates(IdForm.DatePattern),
        OfDates(IdForm.TimePattern),
        OfDates($"{IdForm.TimePattern}'Z'"),
        OfDates("yyyy-MM-dd HH:mm:ss.FFFFFFF"),
        OfDates("yyyy-MM-dd HH:mm:ss.FFFFFFF'+00:00'"),
        OfDates("yyyy-MM-dd'T'HH:mm:ss.fff'Z'"),
        OfDates("yyyy-MM-dd'T'HH:mm:ss.fffffff"),
        OfDates("yyyy-MM-dd'T'HH:mm:ss.fffffff'Z'"),
    ];

    /// <summary>The other ways in which a partner may have written a key. Most keys have none.</summary>
    public static IEnumerable<string> OthersOf(string key)
    {
        IdKind kind = IdForm.KindOf(key);
        if (kind is IdKind.Plain or IdKind.Decimal)
        {
            return [];
        }

        return All.Where(spelling => spelling.Kind == kind).Select(spelling => spelling.Write(key)).Except([key]);
    }

    /// <summary>Writes an id of this kind this way.</summary>
    public string Write(string id) => FromForm(IdForm.Of(id, Kind));

    /// <summary>A time that the pattern would cut short keeps its form.</summary>
    private static Spelling OfDates(string pattern) => new(pattern, IdKind.Date, form =>
        {
            DateTime moment = IdForm.MomentOf(form)!.Value;
            string text = moment.ToString(pattern, CultureInfo.InvariantCulture);
            return IdForm.MomentOf(text) == moment ? text : form;
        });
}
