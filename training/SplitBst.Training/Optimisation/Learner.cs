using SplitBst.Training.Model;

namespace SplitBst.Training.Optimisation;

/// <summary>A network's parameters, their optimiser, and a copy of the best epoch's values.</summary>
internal sealed class Learner(IReadOnlyList<Parameter> parameters, double learningRate)
{
    private float[][]? _best;

    public IReadOnlyList<Parameter> Parameters => parameters;

    public Adam Optimiser { get; } = new(parameters, learningRate);

    public void KeepAsBest()
    {
        Optimiser.CatchUpAll();
        _best = [.. parameters.Select(parameter => parameter.Values.ToArray())];
    }

    /// <summary>Ends training: the values become the kept ones, if any were kept.</summary>
    public void Settle()
    {
        Optimiser.CatchUpAll();
        for (int index = 0; index < _best?.Length; index++)
        {
            _best[index].CopyTo(parameters[index].Values, 0);
        }
    }
}
