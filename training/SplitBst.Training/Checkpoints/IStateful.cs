using System.Runtime.InteropServices;

namespace SplitBst.Training.Checkpoints;

/// <summary>Something that a checkpoint stores.</summary>
internal interface IStateful
{
    /// <summary>Its live arrays, in an order that is part of the checkpoint format. Restoring writes into them.</summary>
    IEnumerable<StoredArray> State();
}

/// <summary>A named run of 32-bit values.</summary>
internal sealed class StoredArray
{
    private readonly ArraySegment<float> _floats;
    private readonly int[]? _integers;

    public StoredArray(string name, ArraySegment<float> values) => (Name, _floats) = (name, values);

    public StoredArray(string name, int[] values) => (Name, _integers) = (name, values);

    public string Name { get; }

    public int Length => _integers?.Length ?? _floats.Count;

    public Span<byte> Bytes => _integers is null ? MemoryMarshal.AsBytes(_floats.AsSpan()) : MemoryMarshal.AsBytes(_integers.AsSpan());
}
