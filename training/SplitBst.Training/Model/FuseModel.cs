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

/// <summary>Partners that come in through weights that start at zero, so that the model starts as the label party's alone.</summary>
/// <param name="Includes">Which.</param>
/// <param name="HeadReadsOwn">They also add to the label party's cut layer as the head gets it.</param>
/// <param name="LogDropout">On the cut layer of a log, which is otherwise a user's signature to learn rows by heart with.</param>
internal sealed record QuietPartners(Func<PartnerInfo, bool> Includes, bool HeadReadsOwn = false, double LogDropout = 0);

/// <summary>The label party's network from all cut layers to what the tasks' heads share.</summary>
internal sealed class FuseModel
{
    private readonly Parameter[] _absentVectors;
    private readonly Linear[] _layers;
    private readonly QuietInput?[] _quiet;

    /// <param name="parameters">Receives its weights.</param>
    /// <param name="ownWidth">Of the label party's cut layer; 0 if it has none.</param>
    /// <param name="partners">In the job's order.</param>
    /// <param name="settings">Its layers.</param>
    /// <param name="quietly">The partners that start without a say.</param>
    public FuseModel(
        ParameterSet parameters,
        int ownWidth,
        IReadOnlyList<PartnerInfo> partners,
        FuseSettings settings,
        QuietPartners? quietly = null
    )
    {
        _absentVectors = [.. partners.Select(partner => parameters.Filled($"{partner.Name}.absent", 0, partner.CutWidth))];
        PartnerInfo[] quiet = ownWidth == 0 || quietly is null ? [] : [.. partners.Where(quietly.Includes)];
        int[] widths = [ownWidth + partners.Except(quiet).Sum(partner => partner.CutWidth), .. settings.Hidden];
        _layers = [.. widths[1..].Select((width, layer) => new Linear(parameters, $"layer{layer}", widths[layer], width))];
        _quiet =
        [
            .. partners.Select(partner =>
                quiet.Contains(partner)
                    ? new QuietInput(
                        parameters.Filled($"{partner.Name}.to_hidden", 0, partner.CutWidth, widths[Math.Min(1, _layers.Length)]),
                        quietly!.HeadReadsOwn ? parameters.Filled($"{partner.Name}.to_own", 0, partner.CutWidth, ownWidth) : null,
                        partner.Time is null ? 0 : quietly.LogDropout
                    )
                    : null
            ),
        ];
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

    /// <returns>The label party's cut layer as the head gets it, and [batch, <see cref="Width"/>].</returns>
    public (T? Own, T Hidden) Forward<T>(ITensorOps<T> ops, T? own, IReadOnlyList<(T CutLayer, T Present)> partners)
    {
        List<T> parts = own is null ? [] : [own];
        List<T> added = [];
        for (int partner = 0; partner < partners.Count; partner++)
        {
            T present = ops.Reshape(partners[partner].Present, 1); // [batch, 1]
            T standIn = ops.Multiply(ops.Subtract(ops.Constant(1), present), ops.Weight(_absentVectors[partner]));
            T cutLayer = ops.Add(ops.Multiply(present, partners[partner].CutLayer), standIn);
            if (_quiet[partner] is not { } quiet)
            {
                parts.Add(cutLayer);
                continue;
            }
            cutLayer = ops.Dropout(cutLayer, quiet.Dropout);
            added.Add(ops.MatMul(cutLayer, ops.Weight(quiet.ToHidden)));
            own = quiet.ToOwn is null ? own : ops.Add(own!, ops.MatMul(cutLayer, ops.Weight(quiet.ToOwn)));
        }
        T hidden = ops.Concat(parts);
        if (_layers.Length == 0)
        {
            return (own, added.Aggregate(hidden, ops.Add));
        }
        hidden = ops.Relu(added.Aggregate(_layers[0].Forward(ops, hidden), ops.Add));
        foreach (Linear layer in _layers.AsSpan(1))
        {
            hidden = ops.Relu(layer.Forward(ops, hidden));
        }
        return (own, hidden);
    }

    private sealed record QuietInput(Parameter ToHidden, Parameter? ToOwn, double Dropout);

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
            (ownCutLayer, T hidden) = model.Forward(ops, ownCutLayer, others);
            return head.Forward(ops, ownCutLayer, hidden);
        }
    }
}
