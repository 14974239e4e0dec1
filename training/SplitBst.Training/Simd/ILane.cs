namespace SplitBst.Training.Simd;

/// <summary>
/// A SIMD vector of floats. Code that is generic over it is compiled for each width, whereas <see cref="System.Numerics.Vector{T}"/>
/// stays at 256 bits on a processor that has 512. A mask has all of a lane's bits set, or none.
/// </summary>
internal interface ILane<T>
    where T : unmanaged, ILane<T>
{
    static abstract int Count { get; }

    /// <summary>How many the processor holds at once.</summary>
    static abstract int Registers { get; }

    /// <summary>0, 1, 2 and so on, as whole numbers.</summary>
    static abstract T Indices { get; }

    static abstract implicit operator T(float value);

    static abstract T operator +(T left, T right);

    static abstract T operator -(T left, T right);

    static abstract T operator -(T value);

    static abstract T operator *(T left, T right);

    static abstract T operator /(T left, T right);

    static abstract T operator &(T left, T right);

    static abstract T operator ^(T left, T right);

    static abstract T operator <<(T value, int bits);

    static abstract T operator >>>(T value, int bits);

    /// <summary>first × second + third, in one instruction where the processor has it.</summary>
    static abstract T Fused(T first, T second, T third);

    static abstract T Max(T left, T right);

    static abstract T Abs(T value);

    static abstract T Sqrt(T value);

    static abstract T Round(T value);

    static abstract float Sum(T value);

    /// <returns>A mask, which is clear at NaN.</returns>
    static abstract T IsBelow(T left, T right);

    static abstract T Select(T mask, T set, T clear);

    /// <summary>This and the following members read each lane's bits as a whole number.</summary>
    static abstract T Whole(uint value);

    static abstract T ToWhole(T rounded);

    static abstract T AddWhole(T left, T right);

    static abstract T MultiplyWhole(T left, T right);

    static abstract T IsBelowWhole(T left, T right);
}
