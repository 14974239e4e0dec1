using System.Numerics;
using SplitBst.Training.Checkpoints;
using SplitBst.Training.Model;

namespace SplitBst.Training.Optimisation;

/// <summary>
/// Adam with PyTorch's defaults, at a cost that follows the rows a batch touches instead of the size of the tables.
/// Adam keeps moving a row on its momentum while the row gets no gradient. That drift has a closed form, which is
/// applied when the row is next needed; it departs from stepping every row only in how epsilon decays.
/// </summary>
internal sealed class Adam(IReadOnlyList<Parameter> parameters, double learningRate) : IStateful
{
    private const double Beta1 = 0.9;
    private const double Beta2 = 0.999;
    private const float Epsilon = 1e-8f;

    /// <summary>By this step both bias corrections are 1 to float precision.</summary>
    private const int Horizon = 1 << 14;

    private static readonly double DriftDecay = Beta1 / Math.Sqrt(Beta2);
    private static readonly double[] DriftAfterStep = SumDrifts();

    private readonly Dictionary<Parameter, Moments> _moments = parameters.ToDictionary(parameter => parameter, parameter => new Moments(parameter));

    private readonly int[] _steps = [0];

    private int Steps => _steps[0];

    public IEnumerable<Array> State() =>
        parameters.Select(parameter => _moments[parameter]).SelectMany(moments => new Array[] { moments.Mean, moments.Square, moments.UpdatedAt }).Append(_steps);

    /// <summary>Applies and clears the gathered gradients.</summary>
    public void Step()
    {
        float stepSize = (float)(learningRate * BiasCorrection(Steps + 1));
        float epsilon = EpsilonAt(Steps + 1);
        foreach ((Parameter parameter, Moments moments) in _moments)
        {
            foreach (int row in parameter.TouchedRows)
            {
                CatchUp(parameter, moments, row);
                Range range = (row * parameter.Width)..((row + 1) * parameter.Width);
                Update(parameter.Values.AsSpan(range), parameter.Gradient.AsSpan(range), moments.Mean.AsSpan(range), moments.Square.AsSpan(range), stepSize, epsilon);
                moments.UpdatedAt[row] = Steps + 1;
            }

            parameter.ClearGradient();
        }

        _steps[0]++;
    }

    /// <summary>Brings rows of a table up to date. Call it before they are read.</summary>
    public void CatchUp(Parameter table, ReadOnlySpan<long> rows)
    {
        Moments moments = _moments[table];
        foreach (long row in rows)
        {
            CatchUp(table, moments, (int)row);
        }
    }

    public void CatchUpAll()
    {
        foreach ((Parameter parameter, Moments moments) in _moments)
        {
            for (int row = 0; row < parameter.Rows; row++)
            {
                CatchUp(parameter, moments, row);
            }
        }
    }

    private static void Update(Span<float> values, ReadOnlySpan<float> gradient, Span<float> mean, Span<float> square, float stepSize, float epsilon)
    {
        const float MeanRate = (float)(1 - Beta1), SquareRate = (float)(1 - Beta2);
        int index = 0;
        for (; index <= values.Length - Vector<float>.Count; index += Vector<float>.Count)
        {
            Vector<float> g = new(gradient[index..]), m = new(mean[index..]), v = new(square[index..]);
            m += (g - m) * MeanRate;
            v += ((g * g) - v) * SquareRate;
            m.CopyTo(mean[index..]);
            v.CopyTo(square[index..]);
            (new Vector<float>(values[index..]) - (m * stepSize / (Vector.SquareRoot(v) + new Vector<float>(epsilon)))).CopyTo(values[index..]);
        }

        for (; index < values.Length; index++)
        {
            mean[index] += (gradient[index] - mean[index]) * MeanRate;
            square[index] += ((gradient[index] * gradient[index]) - square[index]) * SquareRate;
            values[index] -= mean[index] * stepSize / (MathF.Sqrt(square[index]) + epsilon);
        }
    }

    private static double BiasCorrection(int step) => Math.Sqrt(1 - Math.Pow(Beta2, step)) / (1 - Math.Pow(Beta1, step));

    private static float EpsilonAt(int step) => Epsilon * (float)Math.Sqrt(1 - Math.Pow(Beta2, step));

    /// <summary>For each step t, the sum over j ≥ 1 of DriftDecay^j × BiasCorrection(t + j): all the drift still to come.</summary>
    private static double[] SumDrifts()
    {
        double[] sums = new double[Horizon + 1];
        sums[Horizon] = DriftDecay / (1 - DriftDecay);
        for (int step = Horizon - 1; step >= 0; step--)
        {
            sums[step] = DriftDecay * (BiasCorrection(step + 1) + sums[step + 1]);
        }

        return sums;
    }

    private void CatchUp(Parameter parameter, Moments moments, int row)
    {
        int since = moments.UpdatedAt[row], missed = Steps - since;
        if (missed == 0)
        {
            return;
        }

        moments.UpdatedAt[row] = Steps;
        double meanDecay = Math.Pow(Beta1, missed), squareDecay = Math.Pow(Beta2, missed);
        float drift = (float)(learningRate * (DriftAfterStep[Math.Min(since, Horizon)] - (Math.Pow(DriftDecay, missed) * DriftAfterStep[Math.Min(Steps, Horizon)])));
        float epsilon = EpsilonAt(since + 1);
        for (int index = row * parameter.Width; index < (row + 1) * parameter.Width; index++)
        {
            parameter.Values[index] -= moments.Mean[index] * drift / (MathF.Sqrt(moments.Square[index]) + epsilon);
            moments.Mean[index] *= (float)meanDecay;
            moments.Square[index] *= (float)squareDecay;
        }
    }

    private sealed class Moments(Parameter parameter)
    {
        public float[] Mean { get; } = new float[parameter.Values.Length];

        public float[] Square { get; } = new float[parameter.Values.Length];

        /// <summary>For each row, the step up to which its values and moments are right.</summary>
        public int[] UpdatedAt { get; } = new int[parameter.Rows];
    }
}
