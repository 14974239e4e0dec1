using SplitBst.Core.Cells;

namespace SplitBst.Core.Features.Codecs;

/// <summary>
/// A number as its bucket's id, or as the bits of a float: standardised once fitted, and NaN when missing.
/// A missing number has the unknown row's id among buckets.
/// </summary>
internal sealed class NumberCodec(bool takesLog, StoredCodec? fitted, bool textAsMissing = false) : IValueCodec
{
    /// <summary>In standard deviations, so that one wild value cannot swamp the other features.</summary>
    private const double Clip = 6;

    public int Size => (fitted?.Edges?.Length + 1 + Vocabulary.Reserved) ?? Vocabulary.Reserved;

    public int Blank => Apply(float.NaN);

    public int Unseen => Blank;

    public int Encode(ReadOnlySpan<char> text, CellParser parser)
    {
        double number = parser.Number(text, textAsMissing);
        if (double.IsNaN(number))
        {
            return Blank;
        }

        return Apply(
            (float)Math.Clamp(takesLog ? Math.CopySign(Math.Log(1 + Math.Abs(number)), number) : number, float.MinValue, float.MaxValue)
        );
    }

    /// <summary>Encodes a value that the codec before fitting has read.</summary>
    public int Apply(float value)
    {
        if (fitted?.Edges is { } edges)
        {
            int place = edges.AsSpan().BinarySearch(value);
            return float.IsNaN(value) ? Vocabulary.Unknown : Vocabulary.Reserved + (place >= 0 ? place : ~place);
        }

        return BitConverter.SingleToInt32Bits(
            fitted is { Mean: double mean, Deviation: double deviation }
                ? (float)Math.Clamp((value - mean) / deviation, -Clip, Clip)
                : value
        );
    }

    public NumberCodec With(StoredCodec scale) => new(takesLog, scale, textAsMissing);

    public StoredCodec Store() => fitted ?? new();
}
