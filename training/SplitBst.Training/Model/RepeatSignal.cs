namespace SplitBst.Training.Model;

/// <summary>
/// Whether the target is in a history, how often and how recently. Attention over embeddings needs many examples of each
/// item to find that out, and this holds for all items at once.
/// </summary>
internal sealed class RepeatSignal(ParameterSet parameters, string name, int history, int target, int length)
{
    public const int Width = 4;

    private readonly Parameter _ofAny = parameters.Filled($"{name}.repeats.any", 1, Width);
    private readonly Parameter _ofPosition = parameters.Positions($"{name}.repeats.positions", length, Width);

    /// <returns>[batch, <see cref="Width"/>]; zeros where the target is not in the history.</returns>
    public T Forward<T>(IModelOps<T> ops)
    {
        T matches = ops.Matches(history, target); // [batch, length]

        // A softmax over the matching positions sums to 1 there, and to 0 if there are none.
        T shares = ops.Multiply(ops.Softmax(FeatureVectors.PaddingBias(ops, matches)), matches);
        T any = ops.Reshape(ops.MatMul(ops.Reshape(shares, 1, length), ops.Reshape(matches, length, 1)), 1); // [batch, 1]
        return ops.Add(ops.Multiply(any, ops.Weight(_ofAny)), ops.MatMul(matches, ops.Weight(_ofPosition)));
    }
}
