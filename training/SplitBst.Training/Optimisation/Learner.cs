using SplitBst.Core.Jobs;
using SplitBst.Training.Checkpoints;
using SplitBst.Training.Model;

namespace SplitBst.Training.Optimisation;

/// <summary>A network's parameters, their optimiser, and a copy of the best epoch's values.</summary>
internal sealed class Learner(IReadOnlyList<Parameter> parameters, Job job) : IStateful
{
    private readonly int[] _hasBest = [0];
    private float[][]? _best;

    public IReadOnlyList<Parameter> Parameters => parameters;

    public Adam Optimiser { get; } = new(parameters, job.LearningRate, job.Training.HalfLife);

    /// <summary>Empty until an epoch has been kept.</summary>
    private float[][] Best => _hasBest[0] == 0 ? [] : _best ??= [.. parameters.Select(parameter => new float[parameter.Size])];

    public void KeepAsBest()
    {
        Optimiser.CatchUpAll();
        _hasBest[0] = 1;
        for (int index = 0; index < parameters.Count; index++)
        {
            parameters[index].Values.CopyTo(Best[index]);
        }
    }

    /// <summary>Ends training: the values become the kept ones, if any were kept.</summary>
    public void Settle()
    {
        Optimiser.CatchUpAll();
        for (int index = 0; index < Best.Length; index++)
        {
            Best[index].CopyTo(parameters[index].Values.AsSpan());
        }
        _hasBest[0] = 0;
    }

    public IEnumerable<StoredArray> State()
    {
        IEnumerable<StoredArray> weights = parameters.Select(parameter => new StoredArray($"weights/{parameter.Name}", parameter.Values));
        foreach (StoredArray array in weights.Concat(Optimiser.State()).Append(new("has_best", _hasBest)))
        {
            yield return array;
        }

        // Read only now, since restoring the flag decides whether there is more.
        foreach ((Parameter parameter, float[] values) in parameters.Zip(Best))
        {
            yield return new StoredArray($"best/{parameter.Name}", values);
        }
    }
}
