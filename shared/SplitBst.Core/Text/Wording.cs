using System.Globalization;
using Fastenshtein;

namespace SplitBst.Core.Text;

/// <summary>Pieces of error messages.</summary>
internal static class Wording
{
    private const int LongestQuote = 60;
    private const int LongestList = 20;

    /// <summary>Users' text, shortened and without the control characters that would steer a terminal.</summary>
    public static string Quote(ReadOnlySpan<char> text) => $"'{Printable(text, LongestQuote)}'";

    public static string Printable(ReadOnlySpan<char> text, int longest)
    {
        string shown = text.Length > longest ? $"{text[..longest]}..." : text.ToString();
        return string.Concat(shown.Select(character => char.IsControl(character) ? '?' : character));
    }

    public static string List(IEnumerable<string> names)
    {
        string[] shown = [.. names.Take(LongestList + 1)];
        return string.Join(", ", shown.Take(LongestList).Select(name => Quote(name))) + (shown.Length > LongestList ? ", ..." : "");
    }

    public static string Count(long count) => count.ToString("N0", CultureInfo.InvariantCulture);

    /// <summary>The nearest known name if one is close, else all of them.</summary>
    public static string Suggest(string written, IReadOnlyCollection<string> known)
    {
        if (known.Count == 0)
        {
            return "There are none to choose from.";
        }

        var distance = new Levenshtein(Printable(written, LongestQuote).ToLowerInvariant());
        (string name, int edits) = known
            .Select(name => (name, edits: distance.DistanceFrom(Printable(name, LongestQuote).ToLowerInvariant())))
            .MinBy(candidate => candidate.edits);
        return edits <= Math.Max(2, name.Length / 2) ? $"Did you mean {Quote(name)}?" : $"Choose from {List(known)}.";
    }
}
