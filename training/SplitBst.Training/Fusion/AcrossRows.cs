using System.Runtime.CompilerServices;
using SplitBst.Training.Model;
using SplitBst.Training.Simd;

namespace SplitBst.Training.Fusion;

/// <summary>Each lane is a row of the batch, so every step is as efficient whatever its shape. It suits inner axes of a few elements.</summary>
internal sealed unsafe class AcrossRows<TLane> : ILayout
    where TLane : unmanaged, ILane<TLane>
{
    public int Rows => TLane.Count;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Repeat(ReadOnlySpan<float> values, float* slots)
    {
        for (int slot = 0; slot < values.Length; slot++)
        {
            ((TLane*)slots)[slot] = values[slot];
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Total(float* slots, Span<float> sums)
    {
        for (int slot = 0; slot < sums.Length; slot++)
        {
            sums[slot] = TLane.Sum(((TLane*)slots)[slot]);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void ToSlots(float* rows, int count, int width, float* slots)
    {
        new Span<TLane>(slots, count < TLane.Count ? width : 0).Clear();
        for (int row = 0; row < count; row++)
        {
            for (float* slot = slots + row, end = rows + width; rows < end; rows++, slot += TLane.Count)
            {
                *slot = *rows;
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void ToRows(float* slots, int count, int width, float* rows)
    {
        for (int row = 0; row < count; row++)
        {
            for (float* slot = slots + row, end = rows + width; rows < end; rows++, slot += TLane.Count)
            {
                *rows = *slot;
            }
        }
    }

    public IStep Pairwise<T>(Lanes left, Lanes right, int output)
        where T : struct, IPairwise => new PairwiseStep<TLane, T>(left, right, output);

    public IStep Map<T>(int[] inputs, int output)
        where T : struct, IMap => new MapStep<TLane, T>(inputs, output);

    public IStep Dropout(int[] inputs, int counters, int output, DropoutMask mask) =>
        new DropoutStep<TLane>(inputs, counters, output, mask);

    public IStep Softmax(int input, int output, int count, int width) => new SoftmaxStep<TLane>(input, output, count, width);

    public IStep Normalize(int input, int gain, int bias, int output, int moments, int count, int width) =>
        new NormalizeStep<TLane>(input, gain, bias, output, moments, count, width);

    public IStep MatMul(MatrixProduct product, Func<int, int> allocate) => new MatMulStep<TLane>(product);
}
