using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace SplitBst.Training.Simd;

/// <summary>512 bits, for a processor that has them.</summary>
[method: MethodImpl(MethodImplOptions.AggressiveInlining)]
internal readonly struct WideLane(Vector512<float> floats) : ILane<WideLane>
{
    private readonly Vector512<float> _floats = floats;

    public static int Count => Vector512<float>.Count;

    public static int Registers => 32;

    public static WideLane Indices => new(Vector512<int>.Indices.As<int, float>());

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static implicit operator WideLane(float value) => new(Vector512.Create(value));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static WideLane operator +(WideLane left, WideLane right) => new(left._floats + right._floats);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static WideLane operator -(WideLane left, WideLane right) => new(left._floats - right._floats);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static WideLane operator -(WideLane value) => new(-value._floats);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static WideLane operator *(WideLane left, WideLane right) => new(left._floats * right._floats);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static WideLane operator /(WideLane left, WideLane right) => new(left._floats / right._floats);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static WideLane operator &(WideLane left, WideLane right) => new(left._floats & right._floats);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static WideLane operator ^(WideLane left, WideLane right) => new(left._floats ^ right._floats);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static WideLane operator <<(WideLane value, int bits) => new(value._floats << bits);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static WideLane operator >>>(WideLane value, int bits) => new(value._floats >>> bits);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static WideLane Fused(WideLane first, WideLane second, WideLane third) =>
        new(Vector512.MultiplyAddEstimate(first._floats, second._floats, third._floats));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static WideLane Max(WideLane left, WideLane right) => new(Vector512.MaxNative(left._floats, right._floats));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static WideLane Abs(WideLane value) => new(Vector512.Abs(value._floats));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static WideLane Sqrt(WideLane value) => new(Vector512.Sqrt(value._floats));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static WideLane Round(WideLane value) => new(Vector512.Round(value._floats));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static float Sum(WideLane value) => Vector512.Sum(value._floats);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static WideLane IsBelow(WideLane left, WideLane right) => new(Vector512.LessThan<float>(left._floats, right._floats));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static WideLane Select(WideLane mask, WideLane set, WideLane clear) =>
        new(Vector512.ConditionalSelect(mask._floats, set._floats, clear._floats));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static WideLane Whole(uint value) => new(Vector512.Create(value).As<uint, float>());

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static WideLane ToWhole(WideLane rounded) => new(Vector512.ConvertToInt32Native(rounded._floats).As<int, float>());

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static WideLane AddWhole(WideLane left, WideLane right) =>
        new((left._floats.As<float, uint>() + right._floats.As<float, uint>()).As<uint, float>());

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static WideLane MultiplyWhole(WideLane left, WideLane right) =>
        new((left._floats.As<float, uint>() * right._floats.As<float, uint>()).As<uint, float>());

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static WideLane IsBelowWhole(WideLane left, WideLane right) =>
        new(Vector512.LessThan(left._floats.As<float, uint>(), right._floats.As<float, uint>()).As<uint, float>());
}
