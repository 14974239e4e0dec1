using System.Numerics.Tensors;
using SplitBst.Training.Checkpoints;
using SplitBst.Training.Model;

namespace SplitBst.Training.Optimisation;

/// <summary>A moving average of a network's weights, which can take their place for scoring.</summary>
/// <param name="parameters">The network's.</param>
/// <param name="horizon">In steps.</param>
internal sealed class WeightAverage(IReadOnlyList<Parameter> parameters, int horizon) : IStateful
{
    /// <summary>An update passes over every table, so only a few steps of a horizon are taken.</summary>
    private const int UpdatesInHorizon = 16;

    private readonly int _interval = Math.Max(1, horizon / UpdatesInHorizon);
    private readonly float[][] _other = [.. parameters.Select(parameter => new float[parameter.Size])];
    private readonly int[] _steps = [0];

    /// <summary>The parameters hold the average, and this holds what training goes on with.</summary>
    private bool _isShown;

    /// <summary>Until a horizon has passed, it is the plain mean, so that the first random weights do not linger.</summary>
    public void AfterStep(Adam optimiser)
    {
        if (++_steps[0] % _interval != 0)
        {
            return;
        }
        optimiser.CatchUpAll();
        float share = (float)_interval / Math.Min(_steps[0], horizon);
        foreach ((Parameter parameter, float[] average) in parameters.Zip(_other))
        {
            TensorPrimitives.Lerp(average, parameter.Values, share, average);
        }
    }

    /// <summary>Before the first update there is no average, and the weights stay.</summary>
    public void Show(bool average, Adam optimiser)
    {
        if (average == _isShown || _steps[0] < _interval)
        {
            return;
        }
        optimiser.CatchUpAll();
        foreach ((Parameter parameter, float[] other) in parameters.Zip(_other))
        {
            Span<float> values = parameter.Values;
            for (int at = 0; at < other.Length; at++)
            {
                (values[at], other[at]) = (other[at], values[at]);
            }
        }
        _isShown = average;
    }

    public IEnumerable<StoredArray> State() =>
        parameters
            .Zip(_other, (parameter, values) => new StoredArray($"average/{parameter.Name}", values))
            .Append(new("average/steps", _steps));
}
