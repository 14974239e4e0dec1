using SplitBst.Core.Bundles;
using SplitBst.Core.Jobs;

namespace SplitBst.Training.Model;

/// <summary>A task's end of the fuse model.</summary>
internal interface IHead
{
    /// <param name="ops">The back end.</param>
    /// <param name="own">The label party's cut layer, [batch, width]; none if it has no features.</param>
    /// <param name="hidden">[batch, <see cref="FuseModel.Width"/>]</param>
    T Forward<T>(IModelOps<T> ops, T? own, T hidden);
}

/// <summary>The label party's network from all cut layers to what the tasks' heads share.</summary>
internal sealed class FuseModel
{
    private readonly Parameter[] _absentVectors;
    private readonly Linear[] _layers;

    public FuseModel(ParameterSet parameters, int ownWidth, IReadOnlyList<PartnerInfo> partners, FuseSettings settings)
    {
        _absentVectors = [.. partners.Select(partner => parameters.Filled($"{partner.Name}.absent", 0, partner.CutWidth))];
        int[] widths = [ownWidth + partners.Sum(partner => partner.CutWidth), .. settings.Hidden];
        _layers = [.. widths[1..].Select((width, layer) => new Linear(parameters, $"layer{layer}", widths[layer], width))];
        Width = widths[^1];
    }

    public int Width { get; }

    public int Layers => _layers.Length;

    /// <summary>The pass from some rows' cut layers to a head's output.</summary>
    /// <param name="own">The label party's cut layer; none if it has no features.</param>
    /// <param name="partners">Each partner's cut layer, and [batch] ones and zeros that say for which rows it counts.</param>
    /// <param name="head">The task's.</param>
    public IForward Of(Feed<float>? own, IReadOnlyList<(Feed<float> CutLayer, Feed<float> Present)> partners, IHead head) =>
        new Pass(this, own, partners, head);

    /// <returns>[batch, <see cref="Width"/>]</returns>
    public T Forward<T>(ITensorOps<T> ops, T? own, IReadOnlyList<(T CutLayer, T Present)> partners)
    {
        List<T> parts = own is null ? [] : [own];
        for (int partner = 0; partner < partners.Count; partner++)
        {
            T present = ops.Reshape(partners[partner].Present, 1); // [batch, 1]
            T standIn = ops.Multiply(ops.Subtract(ops.Constant(1), present), ops.Weight(_absentVectors[partner]));
            parts.Add(ops.Add(ops.Multiply(present, partners[partner].CutLayer), standIn));
        }

        T hidden = ops.Concat(parts);
        foreach (Linear layer in _layers)
        {
            hidden = ops.Relu(layer.Forward(ops, hidden));
        }

        return hidden;
    }

    private sealed class Pass(
        FuseModel model,
        Feed<float>? own,
        IReadOnlyList<(Feed<float> CutLayer, Feed<float> Present)> partners,
        IHead head
    ) : IForward
    {
        public T Forward<T>(IModelOps<T> ops)
        {
            T? ownCutLayer = own is null ? default : ops.Input(own);
            (T, T)[] others = [.. partners.Select(partner => (ops.Input(partner.CutLayer), ops.Input(partner.Present)))];
            return head.Forward(ops, ownCutLayer, model.Forward(ops, ownCutLayer, others));
        }
    }
}
