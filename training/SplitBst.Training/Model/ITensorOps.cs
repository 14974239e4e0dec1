namespace SplitBst.Training.Model;

/// <summary>
/// The operations that layers are written in, once. One implementation runs TorchSharp and one records ONNX nodes.
/// Axis 0 of an activation is the batch. Element-wise operations and <see cref="MatMul"/> broadcast.
/// </summary>
internal interface ITensorOps<T>
{
    T Weight(Parameter parameter);

    /// <summary>The vectors of a feature's ids: [batch, width], or [batch, length, width] for a list.</summary>
    T Embed(Embedding embedding, int feature);

    /// <summary>A scaled number's input: [batch, 2], or [batch, length, 2] for a list.</summary>
    T Numbers(int feature);

    /// <summary>[batch, length]: 1 where a sequence has an id, 0 where it is padded.</summary>
    T RealPositions(int feature);

    /// <summary>[batch, length]: 1 where a list holds the row's value of a category with the same table, unless that is unknown.</summary>
    T Matches(int list, int category);

    /// <summary>A whole history block, which a back end may run as one fused operation.</summary>
    T Encode(SequenceEncoder block) => block.Forward(this);

    T Constant(float value);

    T Add(T left, T right);

    T Subtract(T left, T right);

    T Multiply(T left, T right);

    T MatMul(T left, T right);

    T Affine(T input, T weight, T bias) => Add(MatMul(input, weight), bias);

    T Relu(T input);

    T Sigmoid(T input);

    /// <summary>Over the last axis.</summary>
    T Softmax(T input);

    /// <summary>Layer normalisation over the last axis.</summary>
    T Normalize(T input, T gain, T bias);

    /// <summary>Shortens each row of a [batch, width] matrix that is longer than the limit.</summary>
    T ClipLength(T input, float limit);

    /// <summary>To [batch, ..rowShape].</summary>
    T Reshape(T input, params long[] rowShape);

    T Permute(T input, params long[] axes);

    /// <summary>Repeats axes of size 1 to reach [batch of <paramref name="rowsOf"/>, ..rowShape].</summary>
    T Broadcast(T input, T rowsOf, params long[] rowShape);

    /// <summary>Along the last axis.</summary>
    T Concat(IReadOnlyList<T> parts);

    /// <summary>The identity outside training.</summary>
    T Dropout(T input, double rate);
}
