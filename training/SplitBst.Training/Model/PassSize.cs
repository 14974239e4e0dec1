using SplitBst.Core.Features;

namespace SplitBst.Training.Model;

/// <summary>A back end that computes nothing, and counts what a forward pass would hold. A tensor is its shape, with a batch of one row.</summary>
internal sealed class PassSize(IReadOnlyList<FeatureSpec> features) : ITensorOps<long[]>
{
    private readonly Dictionary<object, (string Name, long Values)> _weights = [];

    /// <summary>The values of all activations of one row.</summary>
    public long RowValues { get; private set; }

    /// <summary>The values of the largest history block's activations of one row.</summary>
    public long BlockValues { get; private set; }

    /// <summary>The same of all history blocks together.</summary>
    public long AllBlockValues { get; private set; }

    /// <summary>The weights that an exported graph holds.</summary>
    public IEnumerable<(string Name, long Values)> Weights => _weights.Values;

    public long[] Weight(Parameter parameter)
    {
        _weights[parameter] = (parameter.Name, parameter.Size);
        return parameter.Shape;
    }

    public long[] Embed(Embedding embedding, int feature)
    {
        _weights[embedding] = (embedding.Table.Name, (long)embedding.Ids * embedding.Width);
        return New([.. features[feature].Shape(1), embedding.Width]);
    }

    public long[] Encode(SequenceEncoder block)
    {
        long before = RowValues;
        long[] output = block.Forward(this);
        BlockValues = Math.Max(BlockValues, RowValues - before);
        AllBlockValues += RowValues - before;
        return output;
    }

    public long[] Numbers(int feature) => New(features[feature].Shape(1));

    public long[] RealPositions(int feature) => New(features[feature].Shape(1));

    public long[] Matches(int list, int category) => New(features[list].Shape(1));

    public long[] Constant(float value) => [];

    public long[] Add(long[] left, long[] right) => Pairwise(left, right);

    public long[] Subtract(long[] left, long[] right) => Pairwise(left, right);

    public long[] Multiply(long[] left, long[] right) => Pairwise(left, right);

    public long[] MatMul(long[] left, long[] right) => New([.. left[..^1], right[^1]]);

    public long[] Relu(long[] input) => New(input);

    public long[] Sigmoid(long[] input) => New(input);

    public long[] Softmax(long[] input) => New(input);

    public long[] Normalize(long[] input, long[] gain, long[] bias) => New(input);

    public long[] ClipLength(long[] input, float limit) => New(input);

    public long[] Reshape(long[] input, params long[] rowShape) => [1, .. rowShape];

    public long[] Permute(long[] input, params long[] axes) => Array.ConvertAll(axes, axis => input[axis]);

    public long[] Broadcast(long[] input, long[] rowsOf, params long[] rowShape) => [1, .. rowShape];

    public long[] Concat(IReadOnlyList<long[]> parts) => New([.. parts[0][..^1], parts.Sum(part => part[^1])]);

    public long[] Dropout(long[] input, double rate) => rate == 0 ? input : New(input);

    private long[] Pairwise(long[] left, long[] right) =>
        New([
            .. Enumerable
                .Range(1, Math.Max(left.Length, right.Length))
                .Reverse()
                .Select(fromEnd => Math.Max(left.ElementAtOrDefault(^fromEnd), right.ElementAtOrDefault(^fromEnd))),
        ]);

    private long[] New(long[] shape)
    {
        RowValues += shape.Aggregate(1L, (count, axis) => count * axis);
        return shape;
    }
}
