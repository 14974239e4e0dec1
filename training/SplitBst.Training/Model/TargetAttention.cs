using SplitBst.Core.Features;

namespace SplitBst.Training.Model;

/// <summary>Scores each position of a history against the target item, as the Deep Interest Network does.</summary>
internal sealed class TargetAttention(ParameterSet parameters, string name, int length, int width, int targetWidth)
{
    private const int HiddenWidth = 16;

    private readonly Linear? _projection = targetWidth == width ? null : new(parameters, $"{name}.projection", targetWidth, width);
    private readonly Linear _hidden = new(parameters, $"{name}.hidden", 4 * width, HiddenWidth);
    private readonly Linear _score = new(parameters, $"{name}.score", HiddenWidth, 1);

    public static TargetAttention? Of(ParameterSet parameters, FeatureSpec history, int? targetWidth) =>
        targetWidth is int target ? new(parameters, $"{history.Name}.target_attention", history.Length, history.Dim, target) : null;

    /// <param name="ops">The back end.</param>
    /// <param name="target">[batch, targetWidth]</param>
    /// <param name="history">[batch or 1, length, width]</param>
    /// <returns>[batch, length]</returns>
    public T Scores<T>(ITensorOps<T> ops, T target, T history)
    {
        T projected = _projection is null ? target : _projection.Forward(ops, target);
        T query = ops.Broadcast(ops.Reshape(projected, 1, width), target, length, width);
        T keys = ops.Broadcast(history, target, length, width);
        T pairs = ops.Concat([query, keys, ops.Subtract(query, keys), ops.Multiply(query, keys)]); // [batch, length, 4 * width]
        return ops.Reshape(_score.Forward(ops, ops.Sigmoid(_hidden.Forward(ops, pairs))), length);
    }
}
