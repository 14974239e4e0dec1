using System.Numerics;
using SplitBst.Core.Cells;

namespace SplitBst.Core.Features.Codecs;

/// <summary>The seconds from a past event to the target, in buckets that double: under 1, 1, 2 to 3, 4 to 7, and so on.</summary>
internal sealed class TimeGapCodec : IValueCodec
{
    private const int Buckets = 32;

    public int Size => Vocabulary.Reserved + Buckets;

    public static int Bucket(double seconds) =>
        double.IsNaN(seconds)
            ? Vocabulary.Unknown
            : Vocabulary.Reserved + (32 - BitOperations.LeadingZeroCount((uint)Math.Clamp(seconds, 0, int.MaxValue)));

    public int Encode(ReadOnlySpan<char> text, CellParser parser) => Bucket(parser.Number(text));
}
