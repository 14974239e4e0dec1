using System.Globalization;

namespace SplitBst.Core.Cells;

/// <summary>The one spelling of a number that needs no format to be read again.</summary>
internal static class PlainNumber
{
    /// <summary>True of cells that surely have it already.</summary>
    public static bool Is(ReadOnlySpan<char> number) => !number.ContainsAnyExceptInRange('0', '9');

    public static string Spell(double number) => double.IsNaN(number) ? "" : number.ToString(CultureInfo.InvariantCulture);
}
