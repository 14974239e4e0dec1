using System.Globalization;
using System.Numerics;

namespace SplitBst.Core.Tables;

/// <summary>
/// Spells Parquet's booleans, decimals, dates and timestamps. These spellings are a stored format: bundles hash them,
/// Redis rows are named by them, and peers match keys on them.
/// </summary>
internal static class ParquetText
{
    private const int TickDigits = 7;
    private const int LargestDecimalScale = 28;

    public static string Boolean(bool value) => value ? bool.TrueString : bool.FalseString;

    /// <summary>Below 0.0001 it has an exponent, as a double has.</summary>
    public static string Decimal(BigInteger unscaled, int scale)
    {
        string text = ValueText.Decimal(unscaled, scale);
        ReadOnlySpan<char> digits = text.AsSpan().TrimStart('-');
        return digits.StartsWith("0.0000") && digits.Length - "0.".Length <= LargestDecimalScale
            ? decimal.Parse(text, CultureInfo.InvariantCulture).ToString("G29", CultureInfo.InvariantCulture)
            : text;
    }

    /// <param name="days">Since 1970.</param>
    public static string Date(long days) => $"{ValueText.Date(days)}T00:00:00.0000000Z";

    /// <summary>With seven digits after the second, or more if nanoseconds need them.</summary>
    /// <param name="count">Units since 1970.</param>
    /// <param name="perSecond">Units in a second.</param>
    /// <param name="zone">What follows the digits.</param>
    public static string Timestamp(Int128 count, long perSecond, string zone)
    {
        ReadOnlySpan<char> shortest = ValueText.Timestamp(count, perSecond).AsSpan().TrimEnd('Z');
        int point = shortest.IndexOf('.');
        ReadOnlySpan<char> seconds = point < 0 ? shortest : shortest[..point];
        ReadOnlySpan<char> fraction = point < 0 ? "" : shortest[(point + 1)..];
        return $"{seconds}.{fraction}{"0000000".AsSpan(Math.Min(fraction.Length, TickDigits))}{zone}";
    }
}
