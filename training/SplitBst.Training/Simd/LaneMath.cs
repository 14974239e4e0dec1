using System.Numerics;
using System.Runtime.CompilerServices;
using Lane = System.Numerics.Vector<float>;

namespace SplitBst.Training.Fusion;

internal static class LaneMath
{
    /// <summary>Anything smaller counts as 0, which also keeps slow subnormal numbers out of the steps that follow.</summary>
    private const float LeastExponent = -60;

    /// <summary>
    /// e^x for x ≤ 0, within about one float rounding: 2^n times a Taylor series of the remainder.
    /// <see cref="Vector.Exp(Vector{float})"/> works in doubles and is several times slower.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Lane ExpOfNegative(Lane x)
    {
        // ln 2 in two parts, the first so short that multiplying it by n is exact.
        Lane n = Vector.Round(x * 1.442695f),
            rest = Fused(n, new(2.1219444e-4f), Fused(n, new(-0.693359375f), x));
        Lane series = Fused(new(1f / 5040), rest, new(1f / 720));
        series = Fused(Fused(Fused(series, rest, new(1f / 120)), rest, new(1f / 24)), rest, new(1f / 6));
        series = Fused(Fused(Fused(series, rest, new(0.5f)), rest, Lane.One), rest, Lane.One);
        Lane power = ((Vector.ConvertToInt32Native(n) + new Vector<int>(127)) << 23).As<int, float>();
        return Vector.AndNot(series * power, Vector.LessThan<float>(x, new Lane(LeastExponent)));
    }

    /// <summary>first × second + third, in one instruction where the processor has it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Lane Fused(Lane first, Lane second, Lane third) => Vector.MultiplyAddEstimate(first, second, third);

    /// <summary>All bits set in so many first lanes.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Lane First(int count) => Vector.LessThan(Vector<int>.Indices, new Vector<int>(count)).As<int, float>();

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static unsafe void AddTo(float* sums, Lane values) => (Vector.Load(sums) + values).Store(sums);
}
