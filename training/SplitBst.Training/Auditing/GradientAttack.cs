using System.Numerics.Tensors;
using MathNet.Numerics.LinearAlgebra;
using SplitBst.Core.Evaluation;
using SplitBst.Training.Privacy;

namespace SplitBst.Training.Auditing;

/// <summary>How well a partner can rank rows by their labels, as AUC; 0.5 is chance.</summary>
/// <param name="Norm">By each gradient's length; the mean over batches.</param>
/// <param name="Direction">By its angle to the direction of positive rows, plain or whitened, whichever is worse.</param>
/// <param name="SingularVector">By its place along the batch's top singular vector.</param>
/// <param name="Repeats">By the direction's mean over all uses of the same row or key.</param>
internal sealed record GradientLeak(double Norm, double Direction, double SingularVector, double Repeats)
{
    public double WorstPerBatch => Math.Max(Norm, Math.Max(Direction, SingularVector));
}

/// <summary>
/// A partner that guesses labels from the gradients it receives. To aim, it is given the labels of earlier batches,
/// which is more than a real one has; a batch's own labels only mark its guesses, so chance is 0.5 without bias.
/// </summary>
internal sealed class GradientAttack(int slotCount, int width)
{
    /// <summary>The aim follows about the last fifty batches.</summary>
    private const double Memory = 0.98;
    private const int BatchesBetweenSolves = 10;
    private const int PowerIterations = 20;

    private readonly double[] _aucSums = new double[4];
    private readonly float[][] _scoreSums = [new float[slotCount], new float[slotCount]];
    private readonly int[] _uses = new int[slotCount];
    private Vector<double> _towardsPositive = CreateVector.Dense<double>(width);
    private Matrix<double> _moments = CreateMatrix.Dense<double>(width, width);
    private Vector<double>? _whitened;
    private double _normEvidence;
    private int _learned;
    private int _marked;

    /// <param name="slots">The partner's rows.</param>
    /// <param name="gradients">[rows, width], as received.</param>
    /// <param name="labels">The truth.</param>
    public void Observe(int[] slots, float[] gradients, bool[] labels)
    {
        float size = TensorPrimitives.Norm<float>(gradients) / MathF.Sqrt(slots.Length);
        if (!float.IsNormal(size))
        {
            return;
        }

        float[] unit = Array.ConvertAll(gradients, gradient => gradient / size),
            norms = [.. unit.Chunk(width).Select(row => TensorPrimitives.Norm<float>(row))];
        Matrix<double> moments = Matrices.SecondMoments(unit, width);
        bool hasBoth = labels.Distinct().Count() == 2;
        if (_whitened is not null)
        {
            float[][] aimed = [Matrices.Project(unit, _towardsPositive), Matrices.Project(unit, _whitened)];
            Accumulate(slots, aimed);
            float[][] guesses =
            [
                Array.ConvertAll(norms, norm => _normEvidence < 0 ? -norm : norm),
                .. aimed.Select(scores => scores.Zip(norms, (score, norm) => norm > 0 ? score / norm : 0).ToArray()),
                Matrices.Project(unit, TopSingularVector(moments)),
            ];
            for (int measure = 0; measure < guesses.Length && hasBoth; measure++)
            {
                _aucSums[measure] += Metrics.AreaUnderCurve(guesses[measure], labels);
            }

            _marked += hasBoth ? 1 : 0;
        }

        _normEvidence = (Memory * _normEvidence) + (hasBoth ? Metrics.AreaUnderCurve(norms, labels) - 0.5 : 0);
        Learn(unit, moments, labels);
    }

    /// <param name="slots">Of each training row that the partner has.</param>
    /// <param name="labels">Of the same rows.</param>
    /// <returns>Null if no batch could be marked.</returns>
    public GradientLeak? Result(int[] slots, bool[] labels) =>
        _marked == 0
            ? null
            : new GradientLeak(
                _aucSums[0] / _marked,
                Math.Max(_aucSums[1], _aucSums[2]) / _marked,
                _aucSums[3] / _marked,
                _scoreSums.Max(sums =>
                    Metrics.AreaUnderCurve(Array.ConvertAll(slots, slot => sums[slot] / Math.Max(1, _uses[slot])), labels)
                )
            );

    private void Accumulate(int[] slots, float[][] aimed)
    {
        Array.ForEach(slots, slot => _uses[slot]++);
        foreach ((float[] sums, float[] scores) in _scoreSums.Zip(aimed))
        {
            float spread = Math.Max(1e-30f, TensorPrimitives.Norm<float>(scores) / MathF.Sqrt(scores.Length));
            for (int row = 0; row < slots.Length; row++)
            {
                sums[slots[row]] += scores[row] / spread;
            }
        }
    }

    /// <summary>Its sign is the one that agrees with the aim.</summary>
    private Vector<double> TopSingularVector(Matrix<double> moments)
    {
        Vector<double> top = moments.Column(moments.Diagonal().MaximumIndex());
        for (int iteration = 0; iteration < PowerIterations; iteration++)
        {
            top = (moments * top).Normalize(2);
        }

        return top * _towardsPositive < 0 ? -top : top;
    }

    private void Learn(float[] unit, Matrix<double> moments, bool[] labels)
    {
        double[] signedSum = new double[width];
        for (int at = 0; at < unit.Length; at++)
        {
            signedSum[at % width] += labels[at / width] ? unit[at] : -unit[at];
        }

        (_towardsPositive, _moments) = ((Memory * _towardsPositive) + CreateVector.Dense(signedSum), (Memory * _moments) + moments);
        _whitened = _learned++ % BatchesBetweenSolves == 0 ? Matrices.Ridged(_moments, 1e-2).Cholesky().Solve(_towardsPositive) : _whitened;
    }
}
