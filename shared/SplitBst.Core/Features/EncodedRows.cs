using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics.X86;
using SplitBst.Core.Storage;

namespace SplitBst.Core.Features;

/// <summary>Encoded rows in blocks, so that a large table grows without being copied, and can spill to disk.</summary>
internal sealed class EncodedRows(FeatureEncoder encoder)
{
    private const int BlockRows = 4096;

    private readonly List<Memory<int>> _blocks = [];

    public int Count { get; private set; }

    public Span<int> this[int row] => _blocks[row / BlockRows].Span.Slice(row % BlockRows * encoder.Width, encoder.Width);

    public void Add(IRawRow row, ValueTally? tally = null)
    {
        if (Count % BlockRows == 0)
        {
            _blocks.Add(Spill.Allocate<int>(BlockRows * encoder.Width));
        }

        encoder.Encode(row, this[Count++], tally);
    }

    /// <summary>Lets the memory, or the disk, fetch a batch's rows side by side.</summary>
    public unsafe void Prefetch(ReadOnlySpan<int> rows)
    {
        bool isOnDisk = Spill.OutgrowsMemory;
        foreach (int row in rows)
        {
            if (isOnDisk)
            {
                Spill.Prefetch(this[row]);
            }
            else if (Sse.IsSupported)
            {
                Sse.Prefetch1(Unsafe.AsPointer(ref MemoryMarshal.GetReference(this[row])));
            }
        }
    }
}
