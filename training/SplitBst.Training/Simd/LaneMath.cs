using System.Runtime.CompilerServices;

namespace SplitBst.Training.Simd;

internal static unsafe class LaneMath
{
    /// <summary>Anything smaller counts as 0, which also keeps slow subnormal numbers out of the steps that follow.</summary>
    private const float LeastExponent = -60;

    /// <summary>
    /// e^x for x ≤ 0, within about one float rounding: 2^n times a Taylor series of the remainder.
    /// The framework's own works in doubles and is several times slower.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T ExpOfNegative<T>(T x)
        where T : unmanaged, ILane<T>
    {
        // ln 2 in two parts, the first so short that multiplying it by n is exact.
        T n = T.Round(x * 1.442695f);
        T rest = T.Fused(n, 2.1219444e-4f, T.Fused(n, -0.693359375f, x));
        T series = T.Fused(T.Fused(T.Fused(T.Fused(1f / 5040, rest, 1f / 720), rest, 1f / 120), rest, 1f / 24), rest, 1f / 6);
        series = T.Fused(T.Fused(T.Fused(series, rest, 0.5f), rest, 1), rest, 1);
        return T.Select(T.IsBelow(x, LeastExponent), 0, series * (T.ToWhole(n + 127) << 23));
    }

    /// <summary>A mask of so many first lanes, which may be more than there are.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T First<T>(int count)
        where T : unmanaged, ILane<T> => T.IsBelowWhole(T.Indices, T.Whole((uint)count));

    /// <summary>The lanes from an address on, which need not be aligned.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ref T At<T>(float* address)
        where T : unmanaged, ILane<T> => ref *(T*)address;
}
