namespace SplitBst.Training.Model;

/// <summary>How the parties' cut layers meet, before the deep layers.</summary>
internal interface IInteraction
{
    /// <summary>Of what goes into the deep layers.</summary>
    int DeepWidth { get; }

    /// <summary>Of what passes them by, straight to the heads.</summary>
    int WideWidth => 0;

    /// <param name="ops">The back end.</param>
    /// <param name="parts">Each is [batch, its width].</param>
    (T Deep, T? Wide) Forward<T>(ITensorOps<T> ops, IReadOnlyList<T> parts);
}

internal sealed class Concatenation(IReadOnlyList<int> widths) : IInteraction
{
    public int DeepWidth => widths.Sum();

    public (T Deep, T? Wide) Forward<T>(ITensorOps<T> ops, IReadOnlyList<T> parts) => (ops.Concat(parts), default);
}

/// <summary>DCN-V2's cross network (Wang et al., arXiv 2008.13535), stacked under the deep layers.</summary>
internal sealed class CrossNetwork(ParameterSet parameters, IReadOnlyList<int> widths, int layers) : IInteraction
{
    public const int DefaultLayers = 2;

    private readonly Linear[] _layers =
    [
        .. Enumerable.Range(0, layers).Select(layer => new Linear(parameters, $"cross{layer}", widths.Sum(), widths.Sum())),
    ];

    public int DeepWidth => widths.Sum();

    public (T Deep, T? Wide) Forward<T>(ITensorOps<T> ops, IReadOnlyList<T> parts)
    {
        T first = ops.Concat(parts);
        return (_layers.Aggregate(first, (crossed, layer) => ops.Add(ops.Multiply(first, layer.Forward(ops, crossed)), crossed)), default);
    }
}

/// <summary>
/// DeepFM's factorisation machine (Guo et al., arXiv 1703.04247), beside the deep layers. Each cut layer is read as fields of one
/// width, after a linear map if that does not divide it. The heads get the fields' pairwise products, summed, and a linear term.
/// </summary>
internal sealed class FactorisationMachine : IInteraction
{
    private readonly int _fieldWidth;
    private readonly int _fields;
    private readonly Linear?[] _toFields;
    private readonly Linear _linear;

    public FactorisationMachine(ParameterSet parameters, IReadOnlyList<int> widths, int fieldWidth)
    {
        int[] fields = [.. widths.Select(width => (width + fieldWidth - 1) / fieldWidth)];
        (_fieldWidth, _fields, DeepWidth) = (fieldWidth, fields.Sum(), widths.Sum());
        _toFields =
        [
            .. widths.Select(
                (width, part) => width % fieldWidth == 0 ? null : new Linear(parameters, $"fields{part}", width, fields[part] * fieldWidth)
            ),
        ];
        _linear = new Linear(parameters, "first_order", DeepWidth, 1);
    }

    public int DeepWidth { get; }

    public int WideWidth => _fieldWidth + 1;

    public (T Deep, T? Wide) Forward<T>(ITensorOps<T> ops, IReadOnlyList<T> parts)
    {
        T joined = ops.Concat(parts);
        T fields = ops.Reshape(
            ops.Concat([.. parts.Zip(_toFields, (part, map) => map is null ? part : map.Forward(ops, part))]),
            _fields,
            _fieldWidth
        );
        T ones = ops.Broadcast(ops.Constant(1), fields, 1, _fields); // [batch, 1, fields]
        T sum = ops.MatMul(ones, fields);

        // The square of the sum holds every pair twice, and every square once.
        T pairs = ops.Multiply(ops.Subtract(ops.Multiply(sum, sum), ops.MatMul(ones, ops.Multiply(fields, fields))), ops.Constant(0.5f));
        return (joined, ops.Concat([ops.Reshape(pairs, _fieldWidth), _linear.Forward(ops, joined)]));
    }
}
