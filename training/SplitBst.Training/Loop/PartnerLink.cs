using SplitBst.Core.Tables;
using SplitBst.Training.Parties;
using SplitBst.Training.Privacy;
using SplitBst.Training.Transport;

namespace SplitBst.Training.Loop;

/// <summary>The label party's end of what passes between it and one partner.</summary>
internal sealed record PartnerLink(PartnerJoin Join, MatrixCodec Codec, GradientNoise Noise)
{
    /// <summary>The matrices' bytes.</summary>
    public Traffic Traffic { get; } = new();
}

/// <summary>One partner's part in one batch. The partner is asked only for the rows in which it is present.</summary>
internal sealed class PartnerBatch
{
    private readonly PartnerLink _link;
    private readonly MatrixCodec _codec;
    private readonly long? _step;
    private readonly int[] _rows;
    private readonly int[] _positions;
    private readonly int[] _slots;
    private readonly Task<ReadOnlyMemory<byte>>? _cutLayer;

    /// <param name="link">The partner.</param>
    /// <param name="rows">The label party's rows.</param>
    /// <param name="step">The training step; null to score.</param>
    public PartnerBatch(PartnerLink link, int[] rows, long? step)
    {
        (_link, _rows, _step) = (link, rows, step);
        _codec = step is null ? link.Codec.ForScoring() : link.Codec;
        int[] slotOfRow = link.Join.Rows.SlotOfRow;
        Present = new float[rows.Length];
        List<int> positions = new(rows.Length);
        for (int position = 0; position < rows.Length; position++)
        {
            if (slotOfRow[rows[position]] != KeyIndex.Absent)
            {
                positions.Add(position);
                Present[position] = 1;
            }
        }

        _positions = [.. positions];
        _slots = Array.ConvertAll(_positions, position => slotOfRow[rows[position]]);
        _cutLayer =
            _slots.Length == 0 ? null
            : step is not null ? link.Join.Partner.ForwardAsync(step.Value, _slots)
            : link.Join.Partner.InferAsync(_slots);
    }

    /// <summary>[rows] of ones and zeros.</summary>
    public float[] Present { get; }

    /// <summary>Waits for the partner. [rows, width], with zeros where it is absent.</summary>
    public float[] ReceiveCutLayer()
    {
        int width = _codec.Width;
        float[] all = new float[Present.Length * width];
        if (_cutLayer?.GetAwaiter().GetResult() is { } bytes)
        {
            _link.Traffic.Count(sent: 0, received: bytes.Length);
            float[] received = _codec.Decode(bytes.Span, _positions.Length);
            (_step is null ? null : _link.Join.Tap)?.CutLayer(_slots, received);
            for (int index = 0; index < _positions.Length; index++)
            {
                Array.Copy(received, index * width, all, _positions[index] * width, width);
            }
        }

        return all;
    }

    /// <param name="gradient">[rows, width]</param>
    public void SendGradient(ReadOnlySpan<float> gradient)
    {
        if (_cutLayer is null)
        {
            return;
        }

        int width = _codec.Width;
        float[] sent = new float[_positions.Length * width];
        for (int index = 0; index < _positions.Length; index++)
        {
            gradient.Slice(_positions[index] * width, width).CopyTo(sent.AsSpan(index * width));
        }

        _link.Noise.Add(sent, width, _step!.Value);
        byte[] bytes = _codec.Encode(sent);
        _link.Traffic.Count(sent: bytes.Length, received: 0);
        _link.Join.Tap?.Gradient(_slots, _codec.Decode(bytes, _slots.Length), Array.ConvertAll(_positions, position => _rows[position]));
        _link.Join.Partner.Backward(bytes);
    }
}
