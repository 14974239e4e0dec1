namespace SplitBst.Training.Model;

/// <summary>Linear layers, each followed by ReLU. Without any it is the identity.</summary>
internal sealed class Mlp
{
    private readonly Linear[] _layers;
    private readonly double _dropout;

    public Mlp(ParameterSet parameters, string prefix, int inputs, IReadOnlyList<int> hidden, double dropout)
    {
        int[] widths = [inputs, .. hidden];
        _layers = [.. hidden.Select((width, layer) => new Linear(parameters, $"{prefix}layer{layer}", widths[layer], width))];
        (_dropout, Width) = (dropout, widths[^1]);
    }

    public int Width { get; }

    /// <param name="ops">The back end.</param>
    /// <param name="input">[batch, inputs]</param>
    /// <param name="added">To the first layer's output before its ReLU.</param>
    public T Forward<T>(ITensorOps<T> ops, T input, params IEnumerable<T> added)
    {
        T hidden = added.Aggregate(_layers.Length == 0 ? input : _layers[0].Forward(ops, input), ops.Add);
        for (int layer = 0; layer < _layers.Length; layer++)
        {
            hidden = ops.Dropout(ops.Relu(layer == 0 ? hidden : _layers[layer].Forward(ops, hidden)), _dropout);
        }
        return hidden;
    }
}
