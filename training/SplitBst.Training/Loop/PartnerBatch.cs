using SplitBst.Core.Randomness;
using SplitBst.Core.Tables;
using SplitBst.Training.Parties;

namespace SplitBst.Training.Loop;

/// <summary>One partner's part in one batch. The partner is asked only for the rows in which it is present.</summary>
internal sealed class PartnerBatch
{
    private readonly IPartner _partner;
    private readonly int _width;
    private readonly int[] _positions;
    private readonly Task<float[]> _cutLayer;

    /// <param name="join">The partner.</param>
    /// <param name="width">Of its cut layer.</param>
    /// <param name="rows">The label party's rows.</param>
    /// <param name="training">The step, and how to draw the rows in which the partner is treated as absent; null to score.</param>
    public PartnerBatch(PartnerJoin join, int width, int[] rows, (long Step, SeededRandom Random, double Dropout)? training)
    {
        _partner = join.Partner;
        _width = width;
        Present = new float[rows.Length];
        List<int> positions = new(rows.Length);
        for (int position = 0; position < rows.Length; position++)
        {
            bool dropped = training?.Random.NextDouble() < training?.Dropout;
            if (!dropped && join.SlotOfRow[rows[position]] != KeyIndex.Absent)
            {
                positions.Add(position);
                Present[position] = 1;
            }
        }

        _positions = [.. positions];
        int[] slots = Array.ConvertAll(_positions, position => join.SlotOfRow[rows[position]]);
        _cutLayer = slots.Length == 0 ? Task.FromResult<float[]>([])
            : training is { Step: long step } ? _partner.ForwardAsync(step, slots)
            : _partner.InferAsync(slots);
    }

    /// <summary>[rows] of ones and zeros.</summary>
    public float[] Present { get; }

    /// <summary>Waits for the partner. [rows, width], with zeros where it is absent.</summary>
    public float[] ReceiveCutLayer()
    {
        float[] received = _cutLayer.GetAwaiter().GetResult(), all = new float[Present.Length * _width];
        for (int index = 0; index < _positions.Length; index++)
        {
            Array.Copy(received, index * _width, all, _positions[index] * _width, _width);
        }

        return all;
    }

    /// <param name="gradient">[rows, width]</param>
    public void SendGradient(ReadOnlySpan<float> gradient)
    {
        if (_positions.Length == 0)
        {
            return;
        }

        float[] sent = new float[_positions.Length * _width];
        for (int index = 0; index < _positions.Length; index++)
        {
            gradient.Slice(_positions[index] * _width, _width).CopyTo(sent.AsSpan(index * _width));
        }

        _partner.Backward(sent);
    }
}
