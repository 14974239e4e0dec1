namespace SplitBst.Training.Fusion;

/// <summary>
/// A tensor of a fused kernel, without its batch axis. Each element is a slot that holds that
/// element for each row that is computed at once. Reshaping, permuting and broadcasting only rearrange the slot numbers.
/// </summary>
internal sealed record Lanes(int[] Slots, int[] Shape, bool NeedsGradient)
{
    public int Count => Slots.Length;

    public bool IsContiguous => Slots.Index().All(slot => slot.Item == Slots[0] + slot.Index);

    public static int CountOf(IEnumerable<int> shape) => shape.Aggregate(1, (count, size) => count * size);

    /// <summary>The shape to which two tensors broadcast.</summary>
    public static int[] CommonShape(int[] first, int[] second) =>
        [
            .. Enumerable
                .Range(1, Math.Max(first.Length, second.Length))
                .Reverse()
                .Select(fromEnd => Math.Max(first.ElementAtOrDefault(^fromEnd), second.ElementAtOrDefault(^fromEnd))),
        ];

    public Lanes Permuted(int[] axes) => Rearranged([.. axes.Select(axis => Shape[axis])], [.. axes.Select(StrideOf)]);

    public Lanes BroadcastTo(int[] shape) =>
        Rearranged(
            shape,
            [
                .. shape
                    .Select((_, axis) => axis - (shape.Length - Shape.Length))
                    .Select(axis => axis < 0 || Shape[axis] == 1 ? 0 : StrideOf(axis)),
            ]
        );

    /// <summary>Its consecutive matrices, if each can be addressed by two strides.</summary>
    public Matrix[]? AsMatrices(int rows, int columns)
    {
        Matrix[] matrices =
        [
            .. Slots
                .Chunk(rows * columns)
                .Select(slots => new Matrix(slots[0], rows > 1 ? slots[columns] - slots[0] : 0, columns > 1 ? slots[1] - slots[0] : 0)),
        ];
        return Slots
            .Index()
            .All(slot => slot.Item == matrices[slot.Index / (rows * columns)].SlotOf(slot.Index / columns % rows, slot.Index % columns))
            ? matrices
            : null;
    }

    private int StrideOf(int axis) => CountOf(Shape[(axis + 1)..]);

    private Lanes Rearranged(int[] shape, int[] strides)
    {
        IEnumerable<int> sources = shape
            .Zip(strides)
            .Aggregate<(int Size, int Stride), IEnumerable<int>>([0], (outer, axis) =>
                outer.SelectMany(start => Enumerable.Range(0, axis.Size).Select(index => start + (index * axis.Stride)))
            );
        return this with { Slots = [.. sources.Select(source => Slots[source])], Shape = shape };
    }
}

internal readonly record struct Matrix(int First, int RowStride, int ColumnStride)
{
    public Matrix Transposed => new(First, ColumnStride, RowStride);

    public int SlotOf(int row, int column) => First + (row * RowStride) + (column * ColumnStride);
}
