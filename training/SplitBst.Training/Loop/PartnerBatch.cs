using SplitBst.Core.Storage;
using SplitBst.Core.Tables;
using SplitBst.Training.Model;
using SplitBst.Training.Parties;

namespace SplitBst.Training.Loop;

/// <summary>One party's input to the fuse model.</summary>
/// <param name="Values">[rows, width]</param>
/// <param name="Present">Of a partner: [rows] of ones and zeros.</param>
/// <param name="Sink">Receives their gradient.</param>
internal sealed record CutLayers(float[] Values, float[]? Present = null, GradientSink? Sink = null);

/// <summary>One partner's part in one batch. The partner is asked only for the rows in which it is present.</summary>
internal sealed class PartnerBatch
{
    private readonly PartnerLink _link;
    private readonly AskedRows _asked;

    /// <summary>Null if there is nothing to ask for, or the link holds it.</summary>
    private readonly Task<ReadOnlyMemory<byte>>? _reply;

    /// <param name="link">The partner.</param>
    /// <param name="rows">The label party's rows.</param>
    /// <param name="step">The training step; null to score.</param>
    public PartnerBatch(PartnerLink link, int[] rows, long? step)
    {
        _link = link;
        SpillList<int> slotOfRow = link.Join.Rows.SlotOfRow;
        Present = new float[rows.Length];
        List<int> present = new(rows.Length);
        for (int position = 0; position < rows.Length; position++)
        {
            if (slotOfRow[rows[position]] != KeyIndex.Absent)
            {
                present.Add(position);
                Present[position] = 1;
            }
        }

        int[] positions = [.. present];
        int[] askedRows = Array.ConvertAll(positions, position => rows[position]);
        _asked = new AskedRows(link.Learns ? step : null, Array.ConvertAll(askedRows, row => slotOfRow[row]), positions, askedRows);
        if (positions.Length > 0 && _asked.Step is long trainingStep)
        {
            _reply = link.Join.Partner.ForwardAsync(trainingStep, _asked.Slots);
        }
        else if (positions.Length > 0 && !link.ScoresFromAllSlots)
        {
            _reply = link.Join.Partner.InferAsync(_asked.Slots);
        }
    }

    /// <summary>[rows] of ones and zeros.</summary>
    public float[] Present { get; }

    public int Width => _link.Info.CutWidth;

    public bool TakesGradient => _asked.Step is not null && _reply is not null;

    public CutLayers Receive() => new(ReceiveCutLayer(), Present);

    /// <summary>Waits for the partner. [rows, width], with zeros where it is absent.</summary>
    public float[] ReceiveCutLayer()
    {
        float[]? received = null;
        if (_reply is not null)
        {
            received = _link.Join.Receive(_reply, _asked.Step is null ? _link.Codec.ForScoring() : _link.Codec, _asked.Slots.Length);
            _link.Join.Tap?.CutLayer(_asked, received);
        }

        float[] all = new float[Present.Length * Width];
        for (int index = 0; index < _asked.Slots.Length; index++)
        {
            ReadOnlySpan<float> row = received is null ? _link.HeldCutLayer(_asked.Slots[index]) : received.AsSpan(index * Width, Width);
            row.CopyTo(all.AsSpan(_asked.Positions[index] * Width));
        }

        return all;
    }

    /// <param name="gradient">[rows, width]</param>
    public void SendGradient(ReadOnlySpan<float> gradient)
    {
        float[] sent = new float[_asked.Slots.Length * Width];
        for (int index = 0; index < _asked.Slots.Length; index++)
        {
            gradient.Slice(_asked.Positions[index] * Width, Width).CopyTo(sent.AsSpan(index * Width));
        }

        _link.Noise?.Add(sent, Width, _asked.Step!.Value);
        byte[] bytes = _link.Codec.Encode(sent);
        _link.Join.Tap?.Gradient(_asked, _link.Codec.Decode(bytes, _asked.Slots.Length));
        _link.Send(bytes);
    }
}
