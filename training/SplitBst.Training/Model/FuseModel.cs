using SplitBst.Core.Bundles;
using SplitBst.Core.Jobs;

namespace SplitBst.Training.Model;

/// <summary>The label party's network from all cut layers to one logit.</summary>
internal sealed class FuseModel
{
    private readonly Parameter[] _absentVectors;
    private readonly Linear[] _layers;

    public FuseModel(ParameterSet parameters, int ownWidth, IReadOnlyList<PartnerInfo> partners, FuseSettings settings)
    {
        _absentVectors = [.. partners.Select(partner => parameters.Filled($"{partner.Name}.absent", 0, partner.CutWidth))];
        int[] widths = [ownWidth + partners.Sum(partner => partner.CutWidth), .. settings.Hidden, 1];
        _layers = [.. widths[1..].Select((width, layer) => new Linear(parameters, $"layer{layer}", widths[layer], width))];
    }

    /// <param name="ops">The back end.</param>
    /// <param name="own">The label party's cut layer, [batch, width]; none if it has no features.</param>
    /// <param name="partners">Each partner's cut layer, and [batch] ones and zeros that say for which rows it counts.</param>
    /// <returns>[batch] logits.</returns>
    public T Forward<T>(ITensorOps<T> ops, T? own, IReadOnlyList<(T CutLayer, T Present)> partners)
        where T : class
    {
        List<T> parts = own is null ? [] : [own];
        for (int partner = 0; partner < partners.Count; partner++)
        {
            T present = ops.Reshape(partners[partner].Present, 1); // [batch, 1]
            T standIn = ops.Multiply(ops.Subtract(ops.Constant(1), present), ops.Weight(_absentVectors[partner]));
            parts.Add(ops.Add(ops.Multiply(present, partners[partner].CutLayer), standIn));
        }

        T hidden = ops.Concat(parts);
        foreach (Linear layer in _layers[..^1])
        {
            hidden = ops.Relu(layer.Forward(ops, hidden));
        }

        return ops.Reshape(_layers[^1].Forward(ops, hidden));
    }
}
