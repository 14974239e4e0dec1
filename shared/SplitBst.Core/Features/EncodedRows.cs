using SplitBst.Core.Storage;
using SplitBst.Core.Text;

namespace SplitBst.Core.Features;

/// <summary>Encoded rows in blocks, so that a large table grows without being copied.</summary>
internal sealed class EncodedRows(FeatureEncoder encoder)
{
    private const int BlockRows = 4096;

    private readonly List<int[]> _blocks = [];

    public int Count { get; private set; }

    public Span<int> this[int row] => _blocks[row / BlockRows].AsSpan(row % BlockRows * encoder.Width, encoder.Width);

    public void Add(IRawRow row, ValueTally? tally = null)
    {
        if (Count % BlockRows == 0)
        {
            MemoryLimit.Require(
                2L * sizeof(int) * BlockRows * encoder.Width,
                $"Reading on after {Wording.Count(Count)} rows of {Wording.Count(encoder.Width)} values",
                "Use fewer rows or shorter histories, or a machine with more memory."
            );
            _blocks.Add(new int[BlockRows * encoder.Width]);
        }

        encoder.Encode(row, this[Count++], tally);
    }
}
