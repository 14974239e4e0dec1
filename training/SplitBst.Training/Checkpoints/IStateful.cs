using System.Runtime.InteropServices;
using SplitBst.Core.Storage;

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
    private readonly Memory<float> _floats;
    private readonly Memory<int> _integers;

    public StoredArray(string name, Memory<float> values) => (Name, _floats) = (name, values);

    public StoredArray(string name, Memory<int> values) => (Name, _integers) = (name, values);

    public string Name { get; }

    public int Length => _integers.Length + _floats.Length;

    public void EachBlock(Action<Span<byte>> take) =>
        Blocks.Each(_integers.IsEmpty ? MemoryMarshal.Cast<float, int>(_floats.Span) : _integers.Span, take);
}
