using System.Numerics;
using System.Runtime.CompilerServices;

namespace SplitBst.Training.Simd;

/// <summary>The width that .NET takes on this processor.</summary>
[method: MethodImpl(MethodImplOptions.AggressiveInlining)]
internal readonly struct UsualLane(Vector<float> floats) : ILane<UsualLane>
{
    private readonly Vector<float> _floats = floats;

    public static int Count => Vector<float>.Count;

    public static int Registers => 16;

    public static UsualLane Indices => new(Vector<int>.Indices.As<int, float>());

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static implicit operator UsualLane(float value) => new(Vector.Create(value));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static UsualLane operator +(UsualLane left, UsualLane right) => new(left._floats + right._floats);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static UsualLane operator -(UsualLane left, UsualLane right) => new(left._floats - right._floats);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static UsualLane operator -(UsualLane value) => new(-value._floats);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static UsualLane operator *(UsualLane left, UsualLane right) => new(left._floats * right._floats);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static UsualLane operator /(UsualLane left, UsualLane right) => new(left._floats / right._floats);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static UsualLane operator &(UsualLane left, UsualLane right) => new(left._floats & right._floats);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static UsualLane operator ^(UsualLane left, UsualLane right) => new(left._floats ^ right._floats);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static UsualLane operator <<(UsualLane value, int bits) => new(value._floats << bits);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static UsualLane operator >>>(UsualLane value, int bits) => new(value._floats >>> bits);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static UsualLane Fused(UsualLane first, UsualLane second, UsualLane third) =>
        new(Vector.MultiplyAddEstimate(first._floats, second._floats, third._floats));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static UsualLane Max(UsualLane left, UsualLane right) => new(Vector.MaxNative(left._floats, right._floats));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static UsualLane Abs(UsualLane value) => new(Vector.Abs(value._floats));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static UsualLane Sqrt(UsualLane value) => new(Vector.SquareRoot(value._floats));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static UsualLane Round(UsualLane value) => new(Vector.Round(value._floats));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static float Sum(UsualLane value) => Vector.Sum(value._floats);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static UsualLane IsBelow(UsualLane left, UsualLane right) => new(Vector.LessThan<float>(left._floats, right._floats));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static UsualLane Select(UsualLane mask, UsualLane set, UsualLane clear) =>
        new(Vector.ConditionalSelect(mask._floats, set._floats, clear._floats));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static UsualLane Whole(uint value) => new(Vector.Create(value).As<uint, float>());

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static UsualLane ToWhole(UsualLane rounded) => new(Vector.ConvertToInt32Native(rounded._floats).As<int, float>());

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static UsualLane AddWhole(UsualLane left, UsualLane right) =>
        new((left._floats.As<float, uint>() + right._floats.As<float, uint>()).As<uint, float>());

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static UsualLane MultiplyWhole(UsualLane left, UsualLane right) =>
        new((left._floats.As<float, uint>() * right._floats.As<float, uint>()).As<uint, float>());

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static UsualLane IsBelowWhole(UsualLane left, UsualLane right) =>
        new(Vector.LessThan(left._floats.As<float, uint>(), right._floats.As<float, uint>()).As<uint, float>());
}
