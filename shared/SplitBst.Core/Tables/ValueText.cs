using System.Globalization;
using System.Numerics;
using System.Text;
using System.Text.Unicode;

namespace SplitBst.Core.Tables;

/// <summary>Spells typed values as a CSV file of the same data would. Parquet has some <see cref="ParquetText">spellings of its own</see>.</summary>
internal static class ValueText
{
    private const long DaysIn400Years = 146_097;
    private const long NanosecondsPerSecond = 1_000_000_000;

    private static readonly CultureInfo Invariant = CultureInfo.InvariantCulture;
    private static readonly int DayOfEpoch = DateOnly.FromDateTime(DateTime.UnixEpoch).DayNumber;

    public static string Boolean(bool value) => value ? "true" : "false";

    public static string Integer<T>(T value)
        where T : IBinaryInteger<T> => value.ToString(null, Invariant);

    /// <summary>The shortest text that gives the value back at its own width. NaN is the empty cell.</summary>
    public static string Float<T>(T value)
        where T : IFloatingPointIeee754<T> => T.IsNaN(value) ? "" : value.ToString(null, Invariant);

    /// <summary>A data frame turns a column of ids with gaps into doubles, so whole numbers keep all their digits.</summary>
    public static string Double(double value) =>
        double.IsInteger(value) && Math.Abs(value) < 1e18 ? value.ToString("F0", Invariant) : Float(value);

    public static string Decimal(BigInteger unscaled, int scale)
    {
        string digits = BigInteger.Abs(unscaled).ToString(Invariant).PadLeft(scale + 1, '0');
        string fraction = digits[^scale..].TrimEnd('0');
        string whole = (unscaled.Sign < 0 ? "-" : "") + digits[..^scale];
        return fraction.Length == 0 ? whole : $"{whole}.{fraction}";
    }

    /// <summary>Text if it is UTF-8, and hexadecimal otherwise.</summary>
    public static string Bytes(ReadOnlySpan<byte> bytes) =>
        Utf8.IsValid(bytes) ? Encoding.UTF8.GetString(bytes) : Convert.ToHexStringLower(bytes);

    /// <param name="days">Since 1970.</param>
    public static string Date(long days)
    {
        // The calendar repeats every 400 years, which spells the years that DateOnly does not reach.
        (long cycles, long rest) = FloorDivide(days, DaysIn400Years);
        (int year, int month, int day) = DateOnly.FromDayNumber(DayOfEpoch + (int)rest);
        return string.Create(Invariant, $"{year + (400 * cycles):D4}-{month:D2}-{day:D2}");
    }

    /// <param name="count">Units since midnight.</param>
    /// <param name="perSecond">Units in a second.</param>
    public static string Time(long count, long perSecond)
    {
        (long seconds, long rest) = Math.DivRem(Math.Abs(count), perSecond);
        string sign = count < 0 ? "-" : "";
        string fraction = rest == 0 ? "" : "." + (rest * (NanosecondsPerSecond / perSecond)).ToString("D9", Invariant).TrimEnd('0');
        return string.Create(Invariant, $"{sign}{seconds / 3600:D2}:{seconds / 60 % 60:D2}:{seconds % 60:D2}{fraction}");
    }

    /// <param name="count">Units since 1970 in UTC.</param>
    /// <param name="perSecond">Units in a second.</param>
    public static string Timestamp(Int128 count, long perSecond)
    {
        (long days, long rest) = FloorDivide(count, TimeSpan.SecondsPerDay * perSecond);
        return $"{Date(days)}T{Time(rest, perSecond)}Z";
    }

    private static (long Quotient, long Remainder) FloorDivide(Int128 value, long divisor)
    {
        (Int128 quotient, Int128 rest) = Int128.DivRem(value, divisor);
        return rest < 0 ? ((long)quotient - 1, (long)rest + divisor) : ((long)quotient, (long)rest);
    }
}
