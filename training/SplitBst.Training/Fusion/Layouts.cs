using System.Numerics;
using SplitBst.Training.Model;

namespace SplitBst.Training.Fusion;

/// <summary>One operation of a kernel. Values and gradients begin at slot 0, and a backward step adds to its inputs' gradients.</summary>
internal unsafe interface IStep
{
    /// <summary>Called once the weights are in place, before any row.</summary>
    void Prepare(float* values) { }

    void Forward(float* values);

    void Backward(float* values, float* gradients);
}

/// <summary>[rows, inner] × [inner, columns] for each pair of matrices, plus a bias if there is one, into contiguous slots.</summary>
internal sealed record MatrixProduct(
    Matrix[] Lefts,
    Matrix[] Rights,
    int? Bias,
    int Output,
    int Rows,
    int Inner,
    int Columns,
    bool LeftNeedsGradient
)
{
    public Matrix ResultOf(int pair) => new(Output + (pair * Rows * Columns), Columns, 1);
}

/// <summary>Which way a kernel's SIMD vectors run, and the steps for that.</summary>
internal interface ILayout
{
    /// <summary>The rows that are computed at once. A slot holds a float for each.</summary>
    int Rows { get; }

    /// <summary>The slots that a tensor of so many elements takes.</summary>
    int RoomFor(int count) => count;

    IStep Pairwise<T>(Lanes left, Lanes right, int output)
        where T : struct, IPairwise;

    IStep Map<T>(int[] inputs, int output)
        where T : struct, IMap;

    IStep Dropout(int[] inputs, int counters, int output, DropoutMask mask);

    IStep Softmax(int input, int output, int count, int width);

    IStep Normalize(int input, int gain, int bias, int output, int moments, int count, int width);

    /// <param name="product">What to compute.</param>
    /// <param name="allocate">Gives the first of so many slots, which start at zero.</param>
    IStep MatMul(MatrixProduct product, Func<int, int> allocate);
}

/// <summary>Each lane is a row of the batch, so every step is as efficient whatever its shape. It suits inner axes of a few elements.</summary>
internal sealed class AcrossRows : ILayout
{
    public int Rows => Vector<float>.Count;

    public IStep Pairwise<T>(Lanes left, Lanes right, int output)
        where T : struct, IPairwise => new PairwiseStep<T>(left, right, output);

    public IStep Map<T>(int[] inputs, int output)
        where T : struct, IMap => new MapStep<T>(inputs, output);

    public IStep Dropout(int[] inputs, int counters, int output, DropoutMask mask) => new DropoutStep(inputs, counters, output, mask);

    public IStep Softmax(int input, int output, int count, int width) => new SoftmaxStep(input, output, count, width);

    public IStep Normalize(int input, int gain, int bias, int output, int moments, int count, int width) =>
        new NormalizeStep(input, gain, bias, output, moments, count, width);

    public IStep MatMul(MatrixProduct product, Func<int, int> allocate) => new MatMulStep(product);
}

/// <summary>The lanes run along one row's last axis. It suits a wide block, of which one row is all that the cache holds.</summary>
internal sealed class WithinRow : ILayout
{
    private const int CacheLine = 16;

    public int Rows => 1;

    /// <summary>Whole cache lines, and one more: a step may write a vector past the last element.</summary>
    public int RoomFor(int count) => (count + (2 * CacheLine) - 1) / CacheLine * CacheLine;

    public IStep Pairwise<T>(Lanes left, Lanes right, int output)
        where T : struct, IPairwise => new RowPairwiseStep<T>(left, right, output);

    public IStep Map<T>(int[] inputs, int output)
        where T : struct, IMap => new RowMapStep<T>(inputs, output);

    public IStep Dropout(int[] inputs, int counters, int output, DropoutMask mask) => new RowDropoutStep(inputs, counters, output, mask);

    public IStep Softmax(int input, int output, int count, int width) => new RowSoftmaxStep(input, output, count, width);

    public IStep Normalize(int input, int gain, int bias, int output, int moments, int count, int width) =>
        new RowNormalizeStep(input, gain, bias, output, moments, count, width);

    public IStep MatMul(MatrixProduct product, Func<int, int> allocate) =>
        new RowMatMulStep(product, allocate(product.Inner * product.Columns), allocate(product.Columns));
}
