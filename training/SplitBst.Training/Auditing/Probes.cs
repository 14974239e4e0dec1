using System.Numerics.Tensors;
using MathNet.Numerics.LinearAlgebra;
using SplitBst.Core.Evaluation;
using SplitBst.Training.Privacy;

namespace SplitBst.Training.Auditing;

/// <summary>Guesses something about each row from its vector, knowing the truth for the first few rows and marked on the others.</summary>
internal sealed class Probes
{
    private readonly float[][] _vectors;
    private readonly int _known;

    /// <summary>[other rows, known rows]: ridge regression predicts any target as this times the known targets.</summary>
    private readonly Matrix<double> _hat;
    private readonly Lazy<int[]> _nearest;

    public Probes(float[][] vectors, int known)
    {
        (_vectors, _known) = (vectors, known);
        Matrix<double> all = CreateMatrix.Dense(vectors.Length, vectors[0].Length, (row, column) => (double)vectors[row][column]);
        Vector<double> mean = all.SubMatrix(0, known, 0, all.ColumnCount).ColumnSums() / known;
        all.MapIndexedInplace((_, column, value) => value - mean[column], Zeros.Include);
        Matrix<double> seen = all.SubMatrix(0, known, 0, all.ColumnCount);
        _hat =
            all.SubMatrix(known, vectors.Length - known, 0, all.ColumnCount)
            * Matrices.Ridged(seen.TransposeThisAndMultiply(seen), 0.05).Cholesky().Solve(seen.Transpose());
        _nearest = new(() =>
            [
                .. _vectors[_known..]
                    .Select(vector =>
                        Enumerable.Range(0, _known).MinBy(other => TensorPrimitives.Distance<float>(vector, _vectors[other]))
                    ),
            ]
        );
    }

    /// <returns>NaN if the marked rows hold one class.</returns>
    public double AucOf(bool[] labels) =>
        Metrics.AreaUnderCurve(
            [.. (_hat * CreateVector.Dense(_known, row => labels[row] ? 1.0 : 0)).Select(score => (float)score)],
            labels.AsSpan(_known)
        );

    /// <summary>The better of ridge regression and the nearest known row, and what always guessing the commonest value gets.</summary>
    public (double Accuracy, double Majority) AccuracyOf(int[] values)
    {
        int[] classes = [.. values[.._known].Distinct()],
            truth = values[_known..];
        Matrix<double> isClass = CreateMatrix.Dense(_known, classes.Length, (row, column) => values[row] == classes[column] ? 1.0 : 0);
        Vector<double> shares = isClass.ColumnSums() / _known;
        IEnumerable<int> regressed = (_hat * isClass).EnumerateRows().Select(scores => classes[(scores + shares).MaximumIndex()]);
        return (
            Math.Max(Share(regressed), Share(_nearest.Value.Select(row => values[row]))),
            (double)truth.CountBy(value => value).Max(value => value.Value) / truth.Length
        );

        double Share(IEnumerable<int> guesses) => guesses.Zip(truth).Average(pair => pair.First == pair.Second ? 1.0 : 0);
    }
}
