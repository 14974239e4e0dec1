using SplitBst.Core.Randomness;
using SplitBst.Core.Tables;
using SplitBst.Training.Parties;
using SplitBst.Training.Transport;

namespace SplitBst.Training.Loop;

/// <summary>One partner's part in one batch. The partner is asked only for the rows in which it is present.</summary>
internal sealed class PartnerBatch
{
    private readonly PartnerJoin _join;
    private readonly MatrixCodec _codec;
    private readonly Traffic _traffic;
    private readonly int[] _positions;
    private readonly Task<ReadOnlyMemory<byte>>? _cutLayer;

    /// <param name="join">The partner.</param>
    /// <param name="codec">Of its cut layer.</param>
    /// <param name="traffic">Counts the matrices' bytes.</param>
    /// <param name="rows">The label party's rows.</param>
    /// <param name="training">The step, and how to draw the rows in which the partner is treated as absent; null to score.</param>
    public PartnerBatch(PartnerJoin join, MatrixCodec codec, Traffic traffic, int[] rows, (long Step, SeededRandom Random, double Dropout)? training)
    {
        _traffic = traffic;
        _join = join;
        _codec = training is null ? codec.ForScoring() : codec;
        Present = new float[rows.Length];
        List<int> positions = new(rows.Length);
        for (int position = 0; position < rows.Length; position++)
        {
            bool dropped = training?.Random.NextDouble() < training?.Dropout;
            if (!dropped && join.Rows.SlotOfRow[rows[position]] != KeyIndex.Absent)
            {
                positions.Add(position);
                Present[position] = 1;
            }
        }

        _positions = [.. positions];
        int[] slots = Array.ConvertAll(_positions, position => join.Rows.SlotOfRow[rows[position]]);
        _cutLayer = slots.Length == 0 ? null : training is { Step: long step } ? join.Partner.ForwardAsync(step, slots) : join.Partner.InferAsync(slots);
    }

    /// <summary>[rows] of ones and zeros.</summary>
    public float[] Present { get; }

    /// <summary>Waits for the partner. [rows, width], with zeros where it is absent.</summary>
    public float[] ReceiveCutLayer()
    {
        int width = _codec.Width;
        ReadOnlyMemory<byte> bytes = _cutLayer?.GetAwaiter().GetResult() ?? default;
        _traffic.Count(sent: 0, received: bytes.Length);
        float[] received = _cutLayer is null ? [] : _codec.Decode(bytes.Span, _positions.Length), all = new float[Present.Length * width];
        for (int index = 0; index < _positions.Length; index++)
        {
            Array.Copy(received, index * width, all, _positions[index] * width, width);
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

        byte[] bytes = _codec.Encode(sent);
        _traffic.Count(sent: bytes.Length, received: 0);
        _join.Partner.Backward(bytes);
    }
}
