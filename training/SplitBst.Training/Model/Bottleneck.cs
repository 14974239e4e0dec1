using SplitBst.Core.Privacy;

namespace SplitBst.Training.Model;

/// <summary>The end of a partner's base model that protects its features: it mixes them into few values, and bounds their length.</summary>
internal sealed class Bottleneck(ParameterSet parameters, int inputs, FeatureProtection protection)
{
    // Freshly drawn embeddings are tiny. Normalised, they fill the clip, so that a model that never trains is not lost in its noise.
    private readonly LayerNorm? _norm =
        protection.Bottleneck is null && !protection.IsFrozen ? null : new(parameters, "bottleneck.norm", inputs);
    private readonly Parameter? _mix = protection.Bottleneck is int width
        ? parameters.Uniform("bottleneck.mix", Math.Sqrt(3.0 / inputs), inputs, width)
        : null;

    public int Width => protection.Bottleneck ?? inputs;

    public T Forward<T>(IModelOps<T> ops, T features)
    {
        T normalised = _norm is null ? features : _norm.Forward(ops, features);
        T mixed = _mix is null ? normalised : ops.MatMul(normalised, ops.Weight(_mix));
        return protection.Clip is double limit ? ops.ClipLength(mixed, (float)limit) : mixed;
    }
}
