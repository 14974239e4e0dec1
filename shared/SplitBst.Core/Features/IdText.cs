using System.Runtime.CompilerServices;

namespace SplitBst.Core.Features;

/// <summary>The one spelling of an id or a key. Ids are text: <c>007</c> is not <c>7</c>.</summary>
internal static class IdText
{
    /// <summary>Trims, and undoes the <c>12.0</c> that a data frame makes of <c>12</c> in a column with gaps.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ReadOnlySpan<char> Normalize(ReadOnlySpan<char> text) =>
        (text = text.Trim()) is [_, .., '.', '0'] ? WithoutFraction(text) : text;

    private static ReadOnlySpan<char> WithoutFraction(ReadOnlySpan<char> text)
    {
        ReadOnlySpan<char> digits = text[0] == '-' ? text[1..^2] : text[..^2];
        return digits.IsEmpty || digits.ContainsAnyExceptInRange('0', '9') ? text : text[..^2];
    }
}
