using System.Runtime.InteropServices;

namespace SplitBst.Core.Storage;

internal static class Blocks
{
    private const int Values = 1 << 24;

    /// <summary>Hands over the values' bytes in parts, since one span holds under 2 GB.</summary>
    public static void Each<T>(Span<T> values, Action<Span<byte>> take)
        where T : unmanaged
    {
        for (; !values.IsEmpty; values = values[Math.Min(Values, values.Length)..])
        {
            take(MemoryMarshal.AsBytes(values[..Math.Min(Values, values.Length)]));
        }
    }
}
