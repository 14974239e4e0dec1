using System.Numerics;
using System.Runtime.CompilerServices;
using SplitBst.Training.Model;
using static SplitBst.Training.Fusion.LaneMath;

namespace SplitBst.Training.Fusion;

using Lane = System.Numerics.Vector<float>;

/// <summary>Elements whose operands each lie side by side, or are one value.</summary>
/// <param name="Start">The first one's place in the output.</param>
/// <param name="Count">How many.</param>
/// <param name="Left">The first one's left operand.</param>
/// <param name="Right">And its right one.</param>
internal readonly record struct Run(int Start, int Count, Operand Left, Operand Right)
{
    public static Run[] Of(int[] lefts, int[] rights)
    {
        List<Run> runs = [];
        for (int start = 0, end; start < lefts.Length; start = end)
        {
            (Operand left, Operand right) = (Operand.At(lefts, start), Operand.At(rights, start));
            for (
                end = start + 1;
                end < lefts.Length && lefts[end] == left.SlotOf(end - start) && rights[end] == right.SlotOf(end - start);
                end++
            ) { }

            runs.Add(new Run(start, end - start, left, right));
        }

        return [.. runs];
    }
}

internal readonly unsafe record struct Operand(int First, bool IsRepeated)
{
    public static Operand At(int[] slots, int start) => new(slots[start], start + 1 < slots.Length && slots[start + 1] == slots[start]);

    public int SlotOf(int index) => IsRepeated ? First : First + index;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Lane Load(float* values, int index) => IsRepeated ? new Lane(values[First]) : Vector.Load(values + First + index);

    /// <summary>Adds the lanes that lie within the run.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Add(float* gradients, int index, Lane gradient, int count)
    {
        gradient = count - index < Lane.Count ? gradient & LaneMath.First(count - index) : gradient;
        if (IsRepeated)
        {
            gradients[First] += Vector.Sum(gradient);
        }
        else
        {
            AddTo(gradients + First + index, gradient);
        }
    }
}

internal sealed unsafe class RowPairwiseStep<T>(Lanes left, Lanes right, int output) : IStep
    where T : struct, IPairwise
{
    private readonly Run[] _runs = Run.Of(left.Slots, right.Slots);
    private readonly bool _toLeft = left.NeedsGradient;
    private readonly bool _toRight = right.NeedsGradient;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Forward(float* values)
    {
        foreach (Run run in _runs)
        {
            float* results = values + output + run.Start;
            for (int at = 0; at < run.Count; at += Lane.Count)
            {
                T.Of(run.Left.Load(values, at), run.Right.Load(values, at)).Store(results + at);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Backward(float* values, float* gradients)
    {
        foreach (Run run in _runs)
        {
            float* incoming = gradients + output + run.Start;
            for (int at = 0, count = _toLeft ? run.Count : 0; at < count; at += Lane.Count)
            {
                run.Left.Add(gradients, at, T.ToLeft(Vector.Load(incoming + at), run.Right.Load(values, at)), count);
            }

            for (int at = 0, count = _toRight ? run.Count : 0; at < count; at += Lane.Count)
            {
                run.Right.Add(gradients, at, T.ToRight(Vector.Load(incoming + at), run.Left.Load(values, at)), count);
            }
        }
    }
}

internal sealed unsafe class RowMapStep<T>(int[] inputs, int output) : IStep
    where T : struct, IMap
{
    private readonly Run[] _runs = Run.Of(inputs, inputs);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Forward(float* values)
    {
        foreach (Run run in _runs)
        {
            float* results = values + output + run.Start;
            for (int at = 0; at < run.Count; at += Lane.Count)
            {
                T.Of(run.Left.Load(values, at)).Store(results + at);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Backward(float* values, float* gradients)
    {
        foreach (Run run in _runs)
        {
            int first = output + run.Start;
            for (int at = 0; at < run.Count; at += Lane.Count)
            {
                run.Left.Add(gradients, at, T.ToInput(Vector.Load(gradients + first + at), Vector.Load(values + first + at)), run.Count);
            }
        }
    }
}

internal sealed unsafe class RowDropoutStep(int[] inputs, int firstCounter, int output, DropoutMask dropout) : IStep
{
    private readonly Run[] _runs = Run.Of(inputs, inputs);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Forward(float* values)
    {
        DropoutMask mask = dropout;
        foreach (Run run in _runs)
        {
            float* results = values + output + run.Start;
            Vector<uint> counters = CountersOf(values, run);
            for (int at = 0; at < run.Count; at += Lane.Count, counters += Advance)
            {
                (run.Left.Load(values, at) * mask.At(counters)).Store(results + at);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Backward(float* values, float* gradients)
    {
        DropoutMask mask = dropout;
        foreach (Run run in _runs)
        {
            float* incoming = gradients + output + run.Start;
            Vector<uint> counters = CountersOf(values, run);
            for (int at = 0; at < run.Count; at += Lane.Count, counters += Advance)
            {
                run.Left.Add(gradients, at, Vector.Load(incoming + at) * mask.At(counters), run.Count);
            }
        }
    }

    private static Vector<uint> Advance => new(DropoutMask.Stride * (uint)Lane.Count);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Vector<uint> CountersOf(float* values, Run run) =>
        DropoutMask.Counters(((uint*)values)[firstCounter], Vector<uint>.Indices + new Vector<uint>((uint)run.Start));
}
