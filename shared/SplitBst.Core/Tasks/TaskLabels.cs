using System.Numerics.Tensors;
using SplitBst.Core.Storage;

namespace SplitBst.Core.Tasks;

/// <summary>One task's label for each row.</summary>
/// <param name="Spec">With what was fitted.</param>
/// <param name="Values">0 or 1, the number, or the class's place; NaN where the row has none.</param>
internal sealed record TaskLabels(LabelSpec Spec, SpillList<float> Values)
{
    private readonly bool _isComplete = !TensorPrimitives.IsNaNAny<float>(Values.Span);

    public static TaskLabels Binary(bool[] labels) => new(new LabelSpec("label"), new(labels.Length, row => labels[row] ? 1 : 0));

    public bool IsBinary => Spec.Task == TaskKind.Binary;

    /// <returns>The same array, if all have a label.</returns>
    public int[] Labelled(int[] rows) => _isComplete ? rows : Array.FindAll(rows, row => !float.IsNaN(Values[row]));

    public float[] Of(int[] rows) => Array.ConvertAll(rows, row => Values[row]);

    public bool[] ClassesOf(int[] rows) => Array.ConvertAll(rows, row => Values[row] == 1);
}
