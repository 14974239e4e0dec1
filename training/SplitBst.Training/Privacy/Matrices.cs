using System.Numerics.Tensors;
using MathNet.Numerics.LinearAlgebra;

namespace SplitBst.Training.Privacy;

/// <summary>Small linear algebra on [rows, width] arrays.</summary>
internal static class Matrices
{
    /// <summary>The mean of each row's outer product with itself. In doubles, so that it stays positive semi-definite.</summary>
    public static Matrix<double> SecondMoments(ReadOnlySpan<float> values, int width)
    {
        int rows = values.Length / width;
        double[] columns = new double[values.Length],
            moments = new double[width * width];
        for (int at = 0; at < values.Length; at++)
        {
            columns[(at % width * rows) + (at / width)] = values[at];
        }

        for (int first = 0; first < width; first++)
        {
            for (int second = 0; second <= first; second++)
            {
                moments[(first * width) + second] = moments[(second * width) + first] =
                    TensorPrimitives.Dot<double>(columns.AsSpan(first * rows, rows), columns.AsSpan(second * rows, rows)) / rows;
            }
        }

        return CreateMatrix.Dense(width, width, moments);
    }

    /// <summary>Adds a share of the mean diagonal to the diagonal.</summary>
    public static Matrix<double> Ridged(Matrix<double> square, double share) =>
        square + CreateMatrix.DenseDiagonal(square.RowCount, (share * square.Trace() / square.RowCount) + 1e-60);

    public static float[] Project(ReadOnlySpan<float> values, Vector<double> direction)
    {
        float[] unit = [.. direction.Normalize(2).Select(value => (float)value)],
            projected = new float[values.Length / unit.Length];
        for (int row = 0; row < projected.Length; row++)
        {
            projected[row] = TensorPrimitives.Dot(values.Slice(row * unit.Length, unit.Length), unit);
        }

        return projected;
    }
}
