namespace SplitBst.Training.Model;

internal sealed class LayerNorm(ParameterSet parameters, string name, int width)
{
    public const float Epsilon = 1e-5f;

    public Parameter Gain { get; } = parameters.Filled($"{name}.weight", 1, width);

    public Parameter Bias { get; } = parameters.Filled($"{name}.bias", 0, width);

    public T Forward<T>(ITensorOps<T> ops, T input) => ops.Normalize(input, ops.Weight(Gain), ops.Weight(Bias));
}
