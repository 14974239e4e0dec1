using System.Numerics;
using System.Runtime.CompilerServices;

namespace SplitBst.Training.Model;

internal static class Floats
{
    /// <summary>Inlined, because embedding rows are so short that a library call would cost more than the arithmetic.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void AddScaled(Span<float> sums, ReadOnlySpan<float> values, float factor)
    {
        int index = 0;
        for (; index <= sums.Length - Vector<float>.Count; index += Vector<float>.Count)
        {
            (new Vector<float>(sums[index..]) + (new Vector<float>(values[index..]) * factor)).CopyTo(sums[index..]);
        }

        for (; index < sums.Length; index++)
        {
            sums[index] += values[index] * factor;
        }
    }
}
