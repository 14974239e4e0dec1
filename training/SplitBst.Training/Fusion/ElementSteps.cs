using System.Numerics;
using System.Runtime.CompilerServices;
using SplitBst.Training.Model;
using Lane = System.Numerics.Vector<float>;

namespace SplitBst.Training.Fusion;

/// <summary>A step whose slots are SIMD vectors.</summary>
internal unsafe interface ILaneStep : IStep
{
    void Forward(Lane* values);

    void Backward(Lane* values, Lane* gradients);

    void IStep.Forward(float* values) => Forward((Lane*)values);

    void IStep.Backward(float* values, float* gradients) => Backward((Lane*)values, (Lane*)gradients);
}

internal interface IPairwise
{
    static abstract Lane Of(Lane left, Lane right);

    static abstract Lane ToLeft(Lane gradient, Lane right);

    static abstract Lane ToRight(Lane gradient, Lane left);
}

internal interface IMap
{
    static abstract Lane Of(Lane input);

    static abstract Lane ToInput(Lane gradient, Lane output);
}

internal readonly struct Sum : IPairwise
{
    public static Lane Of(Lane left, Lane right) => left + right;

    public static Lane ToLeft(Lane gradient, Lane right) => gradient;

    public static Lane ToRight(Lane gradient, Lane left) => gradient;
}

internal readonly struct Difference : IPairwise
{
    public static Lane Of(Lane left, Lane right) => left - right;

    public static Lane ToLeft(Lane gradient, Lane right) => gradient;

    public static Lane ToRight(Lane gradient, Lane left) => -gradient;
}

internal readonly struct Product : IPairwise
{
    public static Lane Of(Lane left, Lane right) => left * right;

    public static Lane ToLeft(Lane gradient, Lane right) => gradient * right;

    public static Lane ToRight(Lane gradient, Lane left) => gradient * left;
}

internal readonly struct Copy : IMap
{
    public static Lane Of(Lane input) => input;

    public static Lane ToInput(Lane gradient, Lane output) => gradient;
}

internal readonly struct Rectifier : IMap
{
    // Written so that NaN passes through, as it does in libtorch.
    public static Lane Of(Lane input) => Vector.AndNot(input, Vector.LessThan<float>(input, Lane.Zero));

    public static Lane ToInput(Lane gradient, Lane output) => gradient & Vector.GreaterThan<float>(output, Lane.Zero);
}

internal readonly struct Logistic : IMap
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Lane Of(Lane input)
    {
        Lane odds = LaneMath.ExpOfNegative(-Vector.Abs(input));
        return Vector.ConditionalSelect(Vector.LessThan(input, Lane.Zero), odds, Lane.One) / (Lane.One + odds);
    }

    public static Lane ToInput(Lane gradient, Lane output) => gradient * output * (Lane.One - output);
}

internal sealed unsafe class PairwiseStep<T>(Lanes left, Lanes right, int output) : ILaneStep
    where T : struct, IPairwise
{
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Forward(Lane* values)
    {
        Lane* results = values + output;
        fixed (
            int* lefts = left.Slots,
                rights = right.Slots
        )
        {
            for (nint index = 0, count = left.Count; index < count; index++)
            {
                results[index] = T.Of(values[lefts[index]], values[rights[index]]);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Backward(Lane* values, Lane* gradients)
    {
        Lane* incoming = gradients + output;
        fixed (
            int* lefts = left.Slots,
                rights = right.Slots
        )
        {
            for (nint index = 0, count = left.NeedsGradient ? left.Count : 0; index < count; index++)
            {
                gradients[lefts[index]] += T.ToLeft(incoming[index], values[rights[index]]);
            }

            for (nint index = 0, count = right.NeedsGradient ? right.Count : 0; index < count; index++)
            {
                gradients[rights[index]] += T.ToRight(incoming[index], values[lefts[index]]);
            }
        }
    }
}

/// <summary>The mask is hashed again on the way back, which costs less than storing it.</summary>
internal sealed unsafe class DropoutStep(int[] inputs, int firstCounters, int output, DropoutMask dropout) : ILaneStep
{
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Forward(Lane* values)
    {
        Lane* result = values + output;
        (Vector<uint> counters, DropoutMask mask) = (values[firstCounters].As<float, uint>(), dropout);
        foreach (int input in inputs)
        {
            *result++ = values[input] * mask.At(counters);
            counters += new Vector<uint>(DropoutMask.Stride);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Backward(Lane* values, Lane* gradients)
    {
        Lane* incoming = gradients + output;
        (Vector<uint> counters, DropoutMask mask) = (values[firstCounters].As<float, uint>(), dropout);
        foreach (int input in inputs)
        {
            gradients[input] += *incoming++ * mask.At(counters);
            counters += new Vector<uint>(DropoutMask.Stride);
        }
    }
}

internal sealed unsafe class MapStep<T>(int[] inputs, int output) : ILaneStep
    where T : struct, IMap
{
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Forward(Lane* values)
    {
        Lane* result = values + output;
        foreach (int input in inputs)
        {
            *result++ = T.Of(values[input]);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Backward(Lane* values, Lane* gradients)
    {
        int result = output;
        foreach (int input in inputs)
        {
            gradients[input] += T.ToInput(gradients[result], values[result++]);
        }
    }
}
