using System.IO.Hashing;
using System.Text;
using SplitBst.Core.Cells;

namespace SplitBst.Core.Features.Codecs;

/// <summary>Spreads ids over a fixed number of rows by the XXH64 of their UTF-8, so that no vocabulary is kept.</summary>
internal sealed class HashedIds(int buckets) : IValueCodec
{
    public int Size => buckets + Vocabulary.Reserved;

    public int Encode(ReadOnlySpan<char> text, CellParser parser)
    {
        Span<byte> bytes = text.Length <= 128 ? stackalloc byte[3 * 128] : new byte[3 * text.Length];
        return Vocabulary.Reserved + (int)(XxHash64.HashToUInt64(bytes[..Encoding.UTF8.GetBytes(text, bytes)]) % (ulong)buckets);
    }
}
