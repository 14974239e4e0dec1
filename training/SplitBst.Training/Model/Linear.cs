namespace SplitBst.Training.Model;

/// <summary>[..., inputs] to [..., outputs], initialised as PyTorch's is.</summary>
internal sealed class Linear(ParameterSet parameters, string name, int inputs, int outputs)
{
    public Parameter Weight { get; } = parameters.Uniform($"{name}.weight", 1 / Math.Sqrt(inputs), inputs, outputs);

    public Parameter Bias { get; } = parameters.Uniform($"{name}.bias", 1 / Math.Sqrt(inputs), outputs);

    public T Forward<T>(ITensorOps<T> ops, T input) => ops.Affine(input, ops.Weight(Weight), ops.Weight(Bias));
}
