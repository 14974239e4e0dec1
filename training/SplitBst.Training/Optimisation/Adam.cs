using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using SplitBst.Training.Checkpoints;
using SplitBst.Training.Model;

namespace SplitBst.Training.Optimisation;

/// <summary>
/// Adam with PyTorch's defaults, at a cost that follows the rows a batch touches instead of the size of the tables.
/// Adam keeps moving a row on its momentum while the row gets no gradient. That drift has a closed form, which is
/// applied when the row is next needed; it departs from stepping every row only in how epsilon decays.
/// </summary>
internal sealed class Adam : IStateful
{
    private const double Beta1 = 0.9;
    private const double Beta2 = 0.999;
    private const double Epsilon = 1e-8;

    /// <summary>By this step both bias corrections are 1 to float precision.</summary>
    private const int Horizon = 1 << 14;

    private static readonly double[] MeanDecay = Powers(Beta1);
    private static readonly double[] SquareDecay = Powers(Beta2);

    private readonly double[] _driftDecay;
    private readonly double[] _driftAfterStep;
    private readonly double _logDecay;
    private readonly Moments[] _moments;
    private readonly double _learningRate;
    private readonly double _weightDecay;
    private readonly int[] _steps = [0];

    /// <param name="parameters">What it moves.</param>
    /// <param name="learningRate">At the first step.</param>
    /// <param name="halfLife">The steps over which the rate halves; null keeps it constant.</param>
    /// <param name="weightDecay">As in AdamW, for matrices and for the rows of tables that a step touches.</param>
    public Adam(IReadOnlyList<Parameter> parameters, double learningRate, int? halfLife = null, double weightDecay = 0)
    {
        (_learningRate, _weightDecay) = (learningRate, weightDecay);
        _logDecay = Math.Log(0.5) / halfLife ?? 0;
        _driftDecay = Powers(Math.Exp(_logDecay) * Beta1 / Math.Sqrt(Beta2));
        _driftAfterStep = SumDrifts(_driftDecay[1]);
        _moments = [.. parameters.Select(parameter => new Moments(this, parameter))];
    }

    public IEnumerable<StoredArray> State() => _moments.SelectMany(moments => moments.State()).Append(new("adam/steps", _steps));

    /// <summary>Applies and clears the gathered gradients.</summary>
    public void Step()
    {
        int step = Math.Min(_steps[0] + 1, Horizon);
        foreach (Moments moments in _moments)
        {
            moments.Step(
                (float)(RateAt(_steps[0] + 1) * BiasCorrection(step)),
                EpsilonAt(step),
                (float)(1 - Math.Min(1, RateAt(_steps[0] + 1) * _weightDecay))
            );
        }

        _steps[0]++;
    }

    public void CatchUpAll() => Array.ForEach(_moments, moments => moments.CatchUpAll());

    private double RateAt(int step) => _logDecay == 0 ? _learningRate : _learningRate * Math.Exp(_logDecay * (step - 1));

    /// <summary>Powers that would be subnormal as floats, and slow, are 0.</summary>
    private static double[] Powers(double factor) =>
        [.. Enumerable.Range(0, Horizon + 1).Select(exponent => Math.Pow(factor, exponent)).Select(power => power < 1e-20 ? 0 : power)];

    private static double BiasCorrection(int step) => Math.Sqrt(1 - SquareDecay[step]) / (1 - MeanDecay[step]);

    private static float EpsilonAt(int step) => (float)(Epsilon * Math.Sqrt(1 - SquareDecay[step]));

    /// <summary>For each step t, the sum over j ≥ 1 of decay^j × BiasCorrection(t + j): all the drift still to come.</summary>
    private static double[] SumDrifts(double decay)
    {
        double[] sums = new double[Horizon + 1];
        sums[Horizon] = decay / (1 - decay);
        for (int step = Horizon - 1; step >= 0; step--)
        {
            sums[step] = decay * (BiasCorrection(step + 1) + sums[step + 1]);
        }

        return sums;
    }

    private sealed class Moments : IRowKeeper
    {
        private const float MeanRate = (float)(1 - Beta1);
        private const float SquareRate = (float)(1 - Beta2);

        private readonly Adam _adam;
        private readonly Parameter _parameter;
        private readonly float[] _mean;
        private readonly float[] _square;

        /// <summary>For each row, the step up to which its values and moments are right.</summary>
        private readonly int[] _updatedAt;

        public Moments(Adam adam, Parameter parameter)
        {
            (_adam, _parameter, parameter.Keeper) = (adam, parameter, this);
            (_mean, _square, _updatedAt) = (new float[parameter.Size], new float[parameter.Size], new int[parameter.Rows]);
        }

        public StoredArray[] State() =>
            [
                new($"adam/mean/{_parameter.Name}", _mean),
                new($"adam/square/{_parameter.Name}", _square),
                new($"adam/updated/{_parameter.Name}", _updatedAt),
            ];

        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public void Step(float stepSize, float epsilon, float kept)
        {
            foreach (int row in _parameter.TouchedRows)
            {
                CatchUp(row);
                if (kept < 1 && _parameter.Shape.Length > 1)
                {
                    Span<float> values = _parameter.Values.AsSpan(row * _parameter.Width, _parameter.Width);
                    TensorPrimitives.Multiply(values, kept, values);
                }
                Update(row, stepSize, epsilon);
                _updatedAt[row]++;
            }

            _parameter.ClearGradient();
        }

        public void CatchUpAll()
        {
            for (int row = 0; row < _updatedAt.Length; row++)
            {
                CatchUp(row);
            }
        }

        public void CatchUp(int row)
        {
            if (_updatedAt[row] != _adam._steps[0])
            {
                Drift(row, since: _updatedAt[row], now: _updatedAt[row] = _adam._steps[0]);
            }
        }

        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        private void Drift(int row, int since, int now)
        {
            int missed = Math.Min(now - since, Horizon),
                index = row * _parameter.Width,
                end = index + _parameter.Width;
            double[] toCome = _adam._driftAfterStep;
            float drift = (float)(
                _adam.RateAt(since) * (toCome[Math.Min(since, Horizon)] - (_adam._driftDecay[missed] * toCome[Math.Min(now, Horizon)]))
            );
            float epsilon = EpsilonAt(Math.Min(since + 1, Horizon)),
                meanDecay = (float)MeanDecay[missed],
                squareDecay = (float)SquareDecay[missed];
            Span<float> values = _parameter.Values;
            for (; index <= end - Vector<float>.Count; index += Vector<float>.Count)
            {
                Vector<float> mean = new(_mean, index),
                    square = new(_square, index);
                (new Vector<float>(values[index..]) - (mean * drift / (Vector.SquareRoot(square) + new Vector<float>(epsilon)))).CopyTo(
                    values[index..]
                );
                (mean * meanDecay).CopyTo(_mean, index);
                (square * squareDecay).CopyTo(_square, index);
            }

            for (; index < end; index++)
            {
                values[index] -= _mean[index] * drift / (MathF.Sqrt(_square[index]) + epsilon);
                (_mean[index], _square[index]) = (_mean[index] * meanDecay, _square[index] * squareDecay);
            }
        }

        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        private void Update(int row, float stepSize, float epsilon)
        {
            Span<float> values = _parameter.Values;
            Span<float> gradients = _parameter.Gradient;
            int index = row * _parameter.Width,
                end = index + _parameter.Width;
            for (; index <= end - Vector<float>.Count; index += Vector<float>.Count)
            {
                Vector<float> gradient = new(gradients[index..]),
                    mean = new(_mean, index),
                    square = new(_square, index);
                (mean += (gradient - mean) * MeanRate).CopyTo(_mean, index);
                (square += ((gradient * gradient) - square) * SquareRate).CopyTo(_square, index);
                (new Vector<float>(values[index..]) - (mean * stepSize / (Vector.SquareRoot(square) + new Vector<float>(epsilon)))).CopyTo(
                    values[index..]
                );
            }

            for (; index < end; index++)
            {
                _mean[index] += (gradients[index] - _mean[index]) * MeanRate;
                _square[index] += ((gradients[index] * gradients[index]) - _square[index]) * SquareRate;
                values[index] -= _mean[index] * stepSize / (MathF.Sqrt(_square[index]) + epsilon);
            }
        }
    }
}
