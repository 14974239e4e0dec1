namespace SplitBst.Training.Model;

internal delegate void GradientSink(ReadOnlySpan<float> gradient);

/// <summary>Values that a model is handed, beside the features of its batch. In an exported graph they are an input.</summary>
/// <param name="Name">Of that input.</param>
/// <param name="Values">Row by row.</param>
/// <param name="Shape">With the batch axis.</param>
/// <param name="Sink">Receives their gradient.</param>
internal sealed record Feed<TValue>(string Name, TValue[] Values, long[] Shape, GradientSink? Sink = null);

/// <summary>A forward pass that any back end can run.</summary>
internal interface IForward
{
    T Forward<T>(IModelOps<T> ops);
}

/// <summary>The further operations of a whole model. One back end runs TorchSharp, one records ONNX nodes, and one only follows shapes.</summary>
internal interface IModelOps<T> : ITensorOps<T>
{
    T Input(Feed<float> feed);

    /// <summary>A whole history block, which a back end may run as one fused operation.</summary>
    T Encode(SequenceEncoder block);

    /// <summary>[batch, length]: 1 where a list holds the row's value of a category with the same table, unless that is unknown.</summary>
    T Matches(int list, int category);

    /// <summary>Shortens each row of a matrix that is longer than the limit.</summary>
    T ClipLength(T input, float limit);
}
