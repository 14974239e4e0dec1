using SplitBst.Core.Features;

namespace SplitBst.Training.Model;

/// <summary>How well a pooled history suits one item, as a logit. It serves a base model that does not read its target.</summary>
internal sealed class ItemAffinity(ParameterSet parameters, BaseModel own, Catalogue catalogue)
{
    private readonly Embedding _items = own.Vectors.EmbeddingOf(catalogue.Target);
    private readonly Embedding _biases = new(parameters, "item_bias", catalogue.Size, 1, initial: _ => 0);
    private readonly Linear _query = new(parameters, "query", own.Width, own.Vectors.EmbeddingOf(catalogue.Target).Width);
    private readonly Parameter _sum = parameters.Filled("query.sum", 1, own.Vectors.EmbeddingOf(catalogue.Target).Width, 1);

    /// <param name="ops">The back end.</param>
    /// <param name="cutLayer">[batch, width]</param>
    /// <param name="items">Each row's.</param>
    /// <returns>[batch, 1]</returns>
    public T Forward<T>(IModelOps<T> ops, T cutLayer, long[] items) =>
        ops.Add(
            ops.MatMul(ops.Multiply(_query.Forward(ops, cutLayer), ops.Rows(_items, items)), ops.Weight(_sum)),
            ops.Rows(_biases, items)
        );
}
