using SplitBst.Core.Jobs;

namespace SplitBst.Training.Model;

/// <summary>A post-norm Transformer encoder layer with ReLU, equal to PyTorch's <c>TransformerEncoderLayer</c>.</summary>
internal sealed class EncoderLayer(ParameterSet parameters, string name, int length, int width, TransformerSettings settings)
{
    private readonly int _heads = settings.HeadsFor(width);
    private readonly Linear _query = new(parameters, $"{name}.query", width, width);
    private readonly Linear _key = new(parameters, $"{name}.key", width, width);
    private readonly Linear _value = new(parameters, $"{name}.value", width, width);
    private readonly Linear _merge = new(parameters, $"{name}.merge", width, width);
    private readonly LayerNorm _attentionNorm = new(parameters, $"{name}.attention_norm", width);
    private readonly Linear _widen = new(parameters, $"{name}.widen", width, settings.FeedForwardFor(width));
    private readonly Linear _narrow = new(parameters, $"{name}.narrow", settings.FeedForwardFor(width), width);
    private readonly LayerNorm _outputNorm = new(parameters, $"{name}.output_norm", width);

    /// <param name="ops">The back end.</param>
    /// <param name="input">[batch, length, width]</param>
    /// <param name="paddingBias">[batch, length]: 0 at real positions, hugely negative at padded ones.</param>
    public T Forward<T>(ITensorOps<T> ops, T input, T paddingBias)
    {
        T attended = _attentionNorm.Forward(ops, ops.Add(input, ops.Dropout(Attend(ops, input, paddingBias), settings.Dropout)));
        T hidden = ops.Dropout(ops.Relu(_widen.Forward(ops, attended)), settings.Dropout);
        return _outputNorm.Forward(ops, ops.Add(attended, ops.Dropout(_narrow.Forward(ops, hidden), settings.Dropout)));
    }

    private T Attend<T>(ITensorOps<T> ops, T input, T paddingBias)
    {
        int headWidth = width / _heads;
        T scaled = ops.Multiply(SplitHeads(_query), ops.Constant(1 / MathF.Sqrt(headWidth)));
        T queries = ops.Permute(scaled, 0, 2, 1, 3); // [batch, heads, length, headWidth]
        T keys = ops.Permute(SplitHeads(_key), 0, 2, 3, 1); // [batch, heads, headWidth, length]
        T values = ops.Permute(SplitHeads(_value), 0, 2, 1, 3); // [batch, heads, length, headWidth]

        T weights = ops.Softmax(ops.Add(ops.MatMul(queries, keys), ops.Reshape(paddingBias, 1, 1, length))); // [batch, heads, length, length]
        T mixed = ops.MatMul(ops.Dropout(weights, settings.Dropout), values);
        return _merge.Forward(ops, ops.Reshape(ops.Permute(mixed, 0, 2, 1, 3), length, width));

        T SplitHeads(Linear projection) => ops.Reshape(projection.Forward(ops, input), length, _heads, headWidth);
    }
}
