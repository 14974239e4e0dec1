using SplitBst.Training.Model;

namespace SplitBst.Training.Fusion;

/// <summary>Per-row values that enter a kernel.</summary>
/// <param name="First">Their first slot.</param>
/// <param name="Count">How many a row has.</param>
/// <param name="Feature">Whose they are.</param>
/// <param name="Embedding">The table, if they are the feature's vectors.</param>
/// <param name="IsMask">They are the feature's real positions. If they are neither, they are its numbers.</param>
internal sealed record KernelInput(int First, int Count, int Feature, Embedding? Embedding = null, bool IsMask = false);

/// <summary>
/// A block's forward pass, recorded once as steps over SIMD vectors whose lanes are rows of the batch. In libtorch a
/// Transformer this small spends its time on dispatch and on inner axes of 3 or 4 elements; here every step is as
/// efficient whatever the shape, and all of them run on a few rows while those are in the cache.
/// Weights have negative slots and activations the others, so that one range of gradients can be cleared for each tile of rows.
/// </summary>
internal sealed class Kernel : ITensorOps<Lanes>
{
    private readonly IReadOnlyList<Core.Features.FeatureSpec> _features;
    private readonly List<IStep> _steps = [];
    private readonly List<KernelInput> _inputs = [];
    private readonly List<(int First, Parameter Parameter)> _weights = [];
    private readonly List<(int Slot, float Value)> _constants = [];
    private readonly List<(int Slot, int Count)> _dropouts = [];
    private readonly bool _trains;

    public Kernel(SequenceEncoder block, bool trains)
    {
        (_features, _trains) = (block.Features, trains);
        Output = Contiguous(block.Forward(this));
        Steps = [.. _steps];
    }

    public Lanes Output { get; }

    public IStep[] Steps { get; }

    public IReadOnlyList<KernelInput> Inputs => _inputs;

    public IReadOnlyList<(int First, Parameter Parameter)> Weights => _weights;

    public IReadOnlyList<(int Slot, float Value)> Constants => _constants;

    /// <summary>For each dropout, the slot that must hold its first counters before the steps run, and its elements in a row.</summary>
    public IReadOnlyList<(int Slot, int Count)> Dropouts => _dropouts;

    public int WeightSlots { get; private set; }

    public int ActivationSlots { get; private set; }

    /// <summary>Vector operations in one forward pass, roughly.</summary>
    public long Cost { get; private set; }

    public Lanes Weight(Parameter parameter)
    {
        _weights.Add((-(WeightSlots += parameter.Values.Count), parameter));
        return new Lanes([.. Enumerable.Range(-WeightSlots, parameter.Values.Count)], Narrow(parameter.Shape), NeedsGradient: true);
    }

    public Lanes Constant(float value)
    {
        _constants.Add((-++WeightSlots, value));
        return new Lanes([-WeightSlots], [], NeedsGradient: false);
    }

    public Lanes Embed(Embedding embedding, int feature) =>
        Input([.. RowShape(feature), embedding.Width], new KernelInput(0, 0, feature, embedding));

    public Lanes Numbers(int feature) => Input(RowShape(feature), new KernelInput(0, 0, feature));

    public Lanes RealPositions(int feature) => Input(RowShape(feature), new KernelInput(0, 0, feature, IsMask: true));

    public Lanes Add(Lanes left, Lanes right) => Pairwise<Sum>(left, right);

    public Lanes Subtract(Lanes left, Lanes right) => Pairwise<Difference>(left, right);

    public Lanes Multiply(Lanes left, Lanes right) => Pairwise<Product>(left, right);

    public Lanes Relu(Lanes input) => Record(input.Shape, [input], output => new MapStep<Rectifier>(input.Slots, output));

    public Lanes Sigmoid(Lanes input) => Record(input.Shape, [input], output => new MapStep<Logistic>(input.Slots, output));

    public Lanes Softmax(Lanes input)
    {
        input = Contiguous(input);
        return Record(input.Shape, [input], output => new SoftmaxStep(input.Slots[0], output, input.Count, input.Shape[^1]));
    }

    public Lanes Normalize(Lanes input, Lanes gain, Lanes bias)
    {
        input = Contiguous(input);
        int moments = Allocate([input.Count / gain.Count, 2], needsGradient: false).Slots[0];
        return Record(input.Shape, [input], output => new NormalizeStep(
            input.Slots[0],
            gain.Slots[0],
            bias.Slots[0],
            output,
            moments,
            input.Count,
            gain.Count
        ));
    }

    public Lanes MatMul(Lanes left, Lanes right) => MultiplyMatrices(left, right, bias: null);

    public Lanes Affine(Lanes input, Lanes weight, Lanes bias) => MultiplyMatrices(input, weight, bias.Slots[0]);

    private Lanes MultiplyMatrices(Lanes left, Lanes right, int? bias)
    {
        // Against a weight, all leading axes are rows of one matrix.
        int inner = left.Shape[^1],
            columns = right.Shape[^1],
            rows = right.Shape.Length == 2 ? left.Count / inner : left.Shape[^2];
        Matrix[] lefts = Matrices(left, rows, inner),
            rights = Matrices(right, inner, columns);
        Cost += (long)left.Count * columns;
        return Record([.. left.Shape[..^1], columns], [left, right], output => new MatMulStep(
            lefts,
            rights,
            bias,
            output,
            rows,
            inner,
            columns,
            left.NeedsGradient
        ));
    }

    public Lanes Reshape(Lanes input, params long[] rowShape) => input with { Shape = Narrow(rowShape) };

    public Lanes Permute(Lanes input, params long[] axes) => input.Permuted([.. axes[1..].Select(axis => (int)axis - 1)]);

    public Lanes Broadcast(Lanes input, Lanes rowsOf, params long[] rowShape) => input.BroadcastTo(Narrow(rowShape));

    public Lanes Concat(IReadOnlyList<Lanes> parts) =>
        new(
            [
                .. Enumerable
                    .Range(0, parts[0].Count / parts[0].Shape[^1])
                    .SelectMany(row => parts.SelectMany(part => part.Slots[(row * part.Shape[^1])..((row + 1) * part.Shape[^1])])),
            ],
            [.. parts[0].Shape[..^1], parts.Sum(part => part.Shape[^1])],
            parts.Any(part => part.NeedsGradient)
        );

    public Lanes Dropout(Lanes input, double rate)
    {
        if (!_trains || rate == 0)
        {
            return input;
        }

        int counters = Allocate([], needsGradient: false).Slots[0];
        _dropouts.Add((counters, input.Count));
        return Record(input.Shape, [input], output => new DropoutStep(input.Slots, counters, output, new DropoutMask(rate)));
    }

    private static int[] Narrow(long[] shape) => Array.ConvertAll(shape, size => (int)size);

    private int[] RowShape(int feature) => Narrow(_features[feature].Shape(0)[1..]);

    private Lanes Input(int[] shape, KernelInput input)
    {
        Lanes lanes = Allocate(shape, needsGradient: input.Embedding is not null);
        _inputs.Add(input with { First = lanes.Slots[0], Count = lanes.Count });
        return lanes;
    }

    private Lanes Pairwise<T>(Lanes left, Lanes right)
        where T : struct, IPairwise
    {
        int[] shape = Lanes.CommonShape(left.Shape, right.Shape);
        return Record(shape, [left, right], output => new PairwiseStep<T>(left.BroadcastTo(shape), right.BroadcastTo(shape), output));
    }

    private Matrix[] Matrices(Lanes input, int rows, int columns) =>
        input.AsMatrices(rows, columns) ?? Contiguous(input).AsMatrices(rows, columns)!;

    private Lanes Contiguous(Lanes input) =>
        input.IsContiguous ? input : Record(input.Shape, [input], output => new MapStep<Copy>(input.Slots, output));

    private Lanes Record(int[] shape, Lanes[] inputs, Func<int, IStep> stepInto)
    {
        Lanes output = Allocate(shape, inputs.Any(input => input.NeedsGradient));
        _steps.Add(stepInto(output.Slots[0]));
        return output;
    }

    private Lanes Allocate(int[] shape, bool needsGradient)
    {
        int first = ActivationSlots,
            count = Lanes.CountOf(shape);
        (ActivationSlots, Cost) = (checked(first + count), Cost + (2 * count));
        return new Lanes([.. Enumerable.Range(first, count)], shape, needsGradient);
    }
}
