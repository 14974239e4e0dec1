using System.Globalization;

namespace SplitBst.Core.Cells;

internal enum DecimalMark
{
    Point,
    Comma,
}

/// <summary>What the user has said about spellings that a file cannot settle by itself.</summary>
/// <param name="Encoding">The code page of a file that is not Unicode.</param>
/// <param name="Decimal">The decimal mark.</param>
/// <param name="Time">One of <see cref="TimeText.NamedFormats"/>, or a .NET date pattern.</param>
internal sealed record CellFormat(string? Encoding = null, DecimalMark? Decimal = null, string? Time = null)
{
    /// <summary>As programs write values: in requests, Redis and Parquet.</summary>
    public static CellFormat Plain { get; } = new(Decimal: DecimalMark.Point);

    /// <summary>What is not said here is taken from <paramref name="other"/>.</summary>
    public CellFormat Or(CellFormat? other) => new(Encoding ?? other?.Encoding, Decimal ?? other?.Decimal, Time ?? other?.Time);
}

/// <summary>A cell that cannot be read. Whoever knows its place adds that.</summary>
internal sealed class CellException(string message) : Exception(message);

/// <summary>Reads the numbers and times of one source, and holds it to one spelling of them.</summary>
internal sealed class CellParser(CellFormat format)
{
    private static readonly string[] Missing = ["na", "n/a", "#n/a", "nan", "nat", "null", "none", "<na>", "\\n", "-"];

    private NumberText? _numbers;
    private TimeText? _times;

    public TimeText Times => _times ??= new TimeText(format.Time);

    public static bool IsMissing(ReadOnlySpan<char> text)
    {
        foreach (string word in Missing)
        {
            if (text.Equals(word, StringComparison.OrdinalIgnoreCase))
            {
                return true;
            }
        }

        return text.IsEmpty;
    }

    /// <returns>NaN if it is missing.</returns>
    public double Number(ReadOnlySpan<char> text) =>
        IsDigits(text, out long whole) ? whole
        : IsMissing(text) ? double.NaN
        : (_numbers ??= new NumberText(format.Decimal)).Read(text);

    /// <returns>Seconds since 1970 in UTC; NaN if it is missing.</returns>
    public double Time(ReadOnlySpan<char> text) =>
        format.Time is null && text.Length is 9 or 10 && IsDigits(text, out long seconds) ? seconds
        : IsMissing(text) ? double.NaN
        : Times.Read(text);

    private static bool IsDigits(ReadOnlySpan<char> text, out long number) =>
        long.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out number);
}
