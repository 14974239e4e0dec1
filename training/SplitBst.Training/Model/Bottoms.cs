using SplitBst.Core.Jobs;

namespace SplitBst.Training.Model;

/// <summary>The deep layers, and how the tasks share them.</summary>
internal interface IBottom
{
    int Width { get; }

    /// <param name="ops">The back end.</param>
    /// <param name="input">[batch, inputs]</param>
    /// <param name="added">To each first layer, as in <see cref="Mlp"/>.</param>
    /// <returns>For each task, [batch, <see cref="Width"/>].</returns>
    T[] Forward<T>(ITensorOps<T> ops, T input, IReadOnlyList<T> added);
}

internal sealed class SharedBottom(ParameterSet parameters, int inputs, int tasks, FuseSettings settings) : IBottom
{
    private readonly Mlp _layers = new(parameters, "", inputs, settings.Hidden, settings.Dropout);

    public int Width => _layers.Width;

    public T[] Forward<T>(ITensorOps<T> ops, T input, IReadOnlyList<T> added) =>
        [.. Enumerable.Repeat(_layers.Forward(ops, input, added), tasks)];
}

/// <summary>The multi-gate mixture of experts (Ma et al., KDD 2018): each task weighs the same experts by a softmax of its own.</summary>
internal sealed class MixtureOfExperts(ParameterSet parameters, int inputs, int tasks, FuseSettings settings) : IBottom
{
    private const int DefaultExperts = 3;

    private readonly Mlp[] _experts =
    [
        .. Enumerable
            .Range(0, settings.Experts ?? DefaultExperts)
            .Select(expert => new Mlp(parameters, $"expert{expert}.", inputs, settings.Hidden, settings.Dropout)),
    ];

    private readonly Linear[] _gates =
    [
        .. Enumerable.Range(0, tasks).Select(task => new Linear(parameters, $"gate{task}", inputs, settings.Experts ?? DefaultExperts)),
    ];

    public int Width => _experts[0].Width;

    public T[] Forward<T>(ITensorOps<T> ops, T input, IReadOnlyList<T> added)
    {
        T experts = ops.Reshape(ops.Concat([.. _experts.Select(expert => expert.Forward(ops, input, added))]), _experts.Length, Width);
        return Array.ConvertAll(_gates, gate =>
            ops.Reshape(ops.MatMul(ops.Reshape(ops.Softmax(gate.Forward(ops, input)), 1, _experts.Length), experts), Width)
        );
    }
}
