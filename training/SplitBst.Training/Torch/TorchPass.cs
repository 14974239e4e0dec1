using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using SplitBst.Core.Features;
using SplitBst.Core.Features.Codecs;
using SplitBst.Core.Randomness;
using SplitBst.Training.Fusion;
using SplitBst.Training.Model;
using TorchSharp;
using static TorchSharp.torch;

namespace SplitBst.Training.Torch;

/// <summary>
/// One forward pass on TorchSharp, and its backward pass. It works on copies of the weights and of the embedding
/// rows that it uses, so that several passes can be in flight while the optimiser moves on. It owns its tensors.
/// </summary>
internal class TorchPass : ITensorOps<Tensor>, IDisposable
{
    /// <summary>Given no factor, <c>add</c> makes a temporary one, which the finalizer can free while libtorch still reads it.</summary>
    private static readonly Lazy<Scalar> One = new(() => 1.ToScalar());

    private static readonly ConditionalWeakTable<SequenceEncoder, Kernel> TrainingKernels = [];
    private static readonly ConditionalWeakTable<SequenceEncoder, Kernel> ScoringKernels = [];

    private readonly SeededRandom? _random;
    private readonly List<IDisposable> _owned = [];
    private readonly List<(Tensor Leaf, GradientSink Sink)> _leaves = [];

    /// <param name="random">The source of dropout masks; null for a pass that only scores.</param>
    /// <param name="batch">The rows that <see cref="Embed"/> and <see cref="RealPositions"/> read.</param>
    public TorchPass(SeededRandom? random, FeatureBatch? batch = null)
    {
        TorchRuntime.Ensure();
        _random = random;
        Batch = batch;
    }

    public delegate void GradientSink(ReadOnlySpan<float> gradient);

    /// <summary>Whether history blocks run as fused kernels instead of operation by operation. They can only on the CPU.</summary>
    public bool Fuses { get; init; }

    /// <summary>Where the pass is computed. Weights and embedding tables live in main memory either way.</summary>
    public DeviceType Device { get; init; } = DeviceType.CPU;

    public IEnumerable<Tensor> Tensors => _owned.OfType<Tensor>();

    private FeatureBatch? Batch { get; }

    /// <summary>Values from outside the pass. Their gradient goes to <paramref name="sink"/>, if there is one.</summary>
    public Tensor Input(ReadOnlySpan<float> values, long[] shape, GradientSink? sink = null)
    {
        Tensor input = Allocate(shape, out Span<float> storage);
        values.CopyTo(storage);
        input = Place(input);
        return sink is null ? input : Track(input, sink);
    }

    public float[] Read(Tensor tensor) => View(tensor).ToArray();

    /// <summary>Hands each input its gradient and adds each parameter's to what it has gathered.</summary>
    public void Backward(Tensor output, ReadOnlySpan<float> outputGradient)
    {
        IList<Tensor> gradients = autograd.grad([output], [.. _leaves.Select(leaf => leaf.Leaf)], [Input(outputGradient, output.shape)]);
        _owned.AddRange(gradients);
        for (int leaf = 0; leaf < _leaves.Count; leaf++)
        {
            _leaves[leaf].Sink(View(gradients[leaf]));
        }
    }

    public virtual Tensor Weight(Parameter parameter) => Input(parameter.Values, parameter.Shape, parameter.AddGradient);

    public virtual Tensor Embed(Embedding embedding, int feature)
    {
        Memory<long> ids = Batch!.Ids(feature);
        Tensor rows = Allocate([.. Batch.Shape(feature), embedding.Width], out Span<float> storage);
        embedding.Gather(ids.Span, storage);
        return Track(Place(rows), gradient => embedding.AddGradients(ids.Span, gradient));
    }

    public Tensor Numbers(int feature) => Input(Batch!.Numbers(feature).Span, Batch.Shape(feature));

    public Tensor RealPositions(int feature)
    {
        Tensor mask = Allocate(Batch!.Shape(feature), out Span<float> storage);
        Batch.MarkRealPositions(feature, storage);
        return Place(mask);
    }

    public Tensor Matches(int list, int category)
    {
        Tensor mask = Allocate(Batch!.Shape(list), out Span<float> storage);
        ReadOnlySpan<long> ids = Batch.Ids(list).Span;
        ReadOnlySpan<long> wanted = Batch.Ids(category).Span;
        int length = Batch.Features[list].Length;
        for (int at = 0; at < ids.Length; at++)
        {
            storage[at] = ids[at] == wanted[at / length] && ids[at] >= Vocabulary.Reserved ? 1 : 0;
        }

        return Place(mask);
    }

    /// <summary>A fused block is a custom autograd function: to libtorch its output is a leaf, whose gradient the kernel carries on.</summary>
    public Tensor Encode(SequenceEncoder block)
    {
        if (!Fuses || Device != DeviceType.CPU)
        {
            return block.Forward(this);
        }

        Kernel kernel = _random is null
            ? ScoringKernels.GetValue(block, recorded => new(recorded, trains: false))
            : TrainingKernels.GetValue(block, recorded => new(recorded, trains: true));
        var run = new KernelRun(kernel, Batch!, _random);
        _owned.Add(run);
        Tensor output = Allocate([Batch!.Rows, block.Width], out Span<float> storage);
        run.Forward(storage);
        return Track(output, run.Backward);
    }

    public Tensor Constant(float value) => Input([value], []);

    public Tensor Add(Tensor left, Tensor right) => Own(left.add(right, One.Value));

    public Tensor Subtract(Tensor left, Tensor right) => Own(left.sub(right));

    public Tensor Multiply(Tensor left, Tensor right) => Own(left.mul(right));

    public Tensor MatMul(Tensor left, Tensor right) => Own(left.matmul(right));

    public Tensor Affine(Tensor input, Tensor weight, Tensor bias) =>
        input.Dimensions == 2 ? Own(bias.addmm(input, weight)) : Add(MatMul(input, weight), bias);

    public virtual Tensor Relu(Tensor input) => Own(input.relu());

    public Tensor Sigmoid(Tensor input) => Own(input.sigmoid());

    public Tensor Softmax(Tensor input) => Own(input.softmax(-1));

    public virtual Tensor Normalize(Tensor input, Tensor gain, Tensor bias) =>
        Own(nn.functional.layer_norm(input, gain.shape, gain, bias, LayerNorm.Epsilon));

    public Tensor ClipLength(Tensor input, float limit) =>
        Multiply(input, Own(Constant(limit).div(Own(Own(input.norm(-1, keepdim: true)).maximum(Constant(limit))))));

    public Tensor Reshape(Tensor input, params long[] rowShape) => Own(input.reshape([input.size(0), .. rowShape]));

    public Tensor Permute(Tensor input, params long[] axes) => Own(input.permute(axes));

    public Tensor Broadcast(Tensor input, Tensor rowsOf, params long[] rowShape) =>
        input.Dimensions == 2 && rowShape.Length == 1 ? input : Own(input.expand([rowsOf.size(0), .. rowShape]));

    public Tensor Concat(IReadOnlyList<Tensor> parts) => Own(cat([.. parts], dim: -1));

    public Tensor Dropout(Tensor input, double rate)
    {
        if (_random is null || rate == 0)
        {
            return input;
        }

        Tensor mask = Allocate(input.shape, out Span<float> storage);
        new DropoutMask(rate).Fill(storage, DropoutMask.KeyFrom(_random));
        return Multiply(input, Place(mask));
    }

    public void Dispose()
    {
        _owned.ForEach(tensor => tensor.Dispose());
        _owned.Clear();
    }

    /// <summary>Moves the tensor that was allocated last, and has been filled, to the device.</summary>
    private Tensor Place(Tensor filled)
    {
        if (Device == DeviceType.CPU)
        {
            return filled;
        }

        using (filled)
        {
            return (Tensor)(_owned[^1] = filled.to(Device));
        }
    }

    private Tensor Allocate(long[] shape, out Span<float> storage)
    {
        Tensor tensor = Own(empty(shape, ScalarType.Float32));
        storage = MemoryMarshal.Cast<byte, float>(tensor.bytes);
        return tensor;
    }

    private ReadOnlySpan<float> View(Tensor tensor) =>
        MemoryMarshal.Cast<byte, float>(Own((Device == DeviceType.CPU ? tensor : Own(tensor.cpu())).contiguous()).bytes);

    private Tensor Track(Tensor leaf, GradientSink sink)
    {
        if (_random is not null)
        {
            leaf.requires_grad = true;
            _leaves.Add((leaf, sink));
        }

        return leaf;
    }

    private Tensor Own(Tensor tensor)
    {
        _owned.Add(tensor);
        return tensor;
    }
}
