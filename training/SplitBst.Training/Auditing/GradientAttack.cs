using System.Numerics.Tensors;
using MathNet.Numerics.LinearAlgebra;
using SplitBst.Core.Evaluation;
using SplitBst.Training.Privacy;

namespace SplitBst.Training.Auditing;

/// <summary>How well a partner can rank rows by their labels from its gradients, as AUC; 0.5 is chance.</summary>
/// <param name="Norm">By each gradient's length; the mean over batches.</param>
/// <param name="Direction">By its angle to the direction of positive rows, plain or whitened, whichever is worse.</param>
/// <param name="SingularVector">By its place along the batch's top singular vector.</param>
/// <param name="Repeats">By the mean of a guess over all uses of the same row or key.</param>
/// <param name="LinkedRows">The same over the uses that the seed's order says are one row of the label party's.</param>
/// <param name="BatchSize">By the size of the row's whole batch: its rows, or its gradients' root mean square.</param>
internal sealed record GradientLeak(
    double Norm,
    double Direction,
    double SingularVector,
    double Repeats,
    double LinkedRows,
    double BatchSize
)
{
    public static GradientLeak None { get; } = new(0.5, 0.5, 0.5, 0.5, 0.5, 0.5);

    public double WorstPerBatch => Math.Max(Norm, Math.Max(Direction, SingularVector));

    public double Worst => new[] { WorstPerBatch, Repeats, LinkedRows, BatchSize }.Max();
}

/// <summary>
/// A partner that guesses labels from the gradients it receives. To aim, it is given the labels of earlier batches,
/// which is more than a real one has; a batch's own labels only mark its guesses, so chance is 0.5 without bias.
/// </summary>
internal sealed class GradientAttack(int slotCount, int rowCount, int width)
{
    /// <summary>The aim follows about the last fifty batches.</summary>
    private const double Memory = 0.98;
    private const int BatchesBetweenSolves = 10;
    private const int PowerIterations = 20;

    private readonly double[] _aucSums = new double[4];
    private readonly MeanGuesses _bySlot = new(slotCount);
    private readonly MeanGuesses _byRow = new(rowCount);
    private readonly List<(float Size, int Rows, int Positives)> _batches = [];
    private double _usualLogSize;
    private Vector<double> _towardsPositive = CreateVector.Dense<double>(width);
    private Matrix<double> _moments = CreateMatrix.Dense<double>(width, width);
    private Vector<double>? _whitened;
    private double _normEvidence;
    private int _learned;
    private int _marked;

    /// <param name="slots">The partner's rows.</param>
    /// <param name="gradients">[rows, width], as received.</param>
    /// <param name="labels">The truth.</param>
    /// <param name="supposedRows">Which of the label party's rows the partner takes each to be.</param>
    public void Observe(int[] slots, float[] gradients, bool[] labels, int[] supposedRows)
    {
        float size = TensorPrimitives.Norm<float>(gradients) / MathF.Sqrt(slots.Length);
        if (!float.IsNormal(size))
        {
            return;
        }

        float[] unit = Array.ConvertAll(gradients, gradient => gradient / size),
            norms = [.. unit.Chunk(width).Select(row => TensorPrimitives.Norm<float>(row))];
        Matrix<double> moments = Matrices.SecondMoments(unit, width);
        float relativeSize = RelativeSize(size);
        _batches.Add((relativeSize, slots.Length, labels.Count(label => label)));
        bool hasBoth = labels.Distinct().Count() == 2;
        if (_whitened is not null)
        {
            float[][] aimed = [Matrices.Project(unit, _towardsPositive), Matrices.Project(unit, _whitened)];
            float[][] averaged =
            [
                .. aimed,
                .. aimed.Select(scores => Array.ConvertAll(scores, score => score * MathF.Exp(relativeSize))),
                norms,
                Array.ConvertAll(norms, _ => relativeSize),
            ];
            _bySlot.Add(slots, averaged);
            _byRow.Add(supposedRows, averaged);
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
        if (hasBoth)
        {
            Learn(unit, moments, labels);
        }
    }

    /// <param name="rows">The training rows that the partner has.</param>
    /// <param name="slots">Of the same rows.</param>
    /// <param name="labels">Of the same rows.</param>
    /// <returns>Null if no batch could be marked.</returns>
    public GradientLeak? Result(int[] rows, int[] slots, bool[] labels) =>
        _marked == 0
            ? null
            : new GradientLeak(
                _aucSums[0] / _marked,
                Math.Max(_aucSums[1], _aucSums[2]) / _marked,
                _aucSums[3] / _marked,
                _bySlot.WorstAuc(slots, labels),
                _byRow.WorstAuc(rows, labels),
                Math.Max(AucOfBatches(batch => batch.Size), AucOfBatches(batch => batch.Rows))
            );

    /// <summary>The logarithm of a batch's size over that of recent batches, since gradients shrink as training goes on.</summary>
    private float RelativeSize(float size)
    {
        double share = Math.Max(1 - Memory, 1.0 / (_batches.Count + 1));
        _usualLogSize += share * (Math.Log(size) - _usualLogSize);
        return (float)(Math.Log(size) - _usualLogSize);
    }

    /// <summary>Each row scores what its batch does. A batch counts as one positive and one negative, each weighted by its rows.</summary>
    private double AucOfBatches(Func<(float Size, int Rows, int Positives), float> score)
    {
        float[] scores = [.. _batches.Select(score), .. _batches.Select(score)];
        bool[] classes = [.. _batches.Select(_ => true), .. _batches.Select(_ => false)];
        int[] weights = [.. _batches.Select(batch => batch.Positives), .. _batches.Select(batch => batch.Rows - batch.Positives)];
        return MeanGuesses.EitherWay(new WeightedAuc(scores, classes, [.. Enumerable.Range(0, scores.Length)]).With(weights));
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
        // Centred, so that the many negatives do not drown the few positives.
        double rate = labels.Average(label => label ? 1.0 : 0);
        double[] signedSum = new double[width];
        for (int at = 0; at < unit.Length; at++)
        {
            signedSum[at % width] += ((labels[at / width] ? 1 : 0) - rate) * unit[at];
        }

        (_towardsPositive, _moments) = ((Memory * _towardsPositive) + CreateVector.Dense(signedSum), (Memory * _moments) + moments);
        _whitened = _learned++ % BatchesBetweenSolves == 0 ? Matrices.Ridged(_moments, 1e-2).Cholesky().Solve(_towardsPositive) : _whitened;
    }
}
