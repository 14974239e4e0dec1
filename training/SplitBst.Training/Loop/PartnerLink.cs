using SplitBst.Core.Bundles;
using SplitBst.Core.Jobs;
using SplitBst.Training.Parties;
using SplitBst.Training.Privacy;

namespace SplitBst.Training.Loop;

/// <summary>The label party's end of what passes between it and one partner.</summary>
internal sealed class PartnerLink(PartnerJoin join, int width, Job job, RunPlan plan)
{
    private HeldCutLayers? _held = join.Sealed;
    private bool _isStale;
    private bool _isExported = join.Sealed is not null;

    public PartnerJoin Join => join;

    public PartnerInfo Info { get; } = PartnerInfo.Of(job, join.Rows.Partner, width);

    public MatrixCodec Codec { get; } = new(job.Link, width);

    public Version1GradientNoise? Noise { get; } =
        plan.Basis.IsVersion1 ? new(job.LabelProtection, plan.Basis.Secret, join.Rows.Partner.Name) : null;

    /// <summary>It takes part in training steps, and is sent gradients.</summary>
    public bool Learns => !join.IsFrozen && !_isExported;

    /// <summary>
    /// Rows to score are not asked for one by one, since their order and number would tell of their labels.
    /// An aligned partner knows the order of its own rows, so only a keyed one needs that while it learns.
    /// </summary>
    public bool ScoresFromAllSlots => join.IsFrozen || (plan.TrainsApart && (_isExported || Info.Key is not null));

    /// <summary>For each slot, how many training examples use it. A frozen partner sees no batches, so it is told only their mean.</summary>
    public static int[] UsesOf(PartnerJoin join, RunPlan plan)
    {
        int[] uses = join.Rows.Uses(plan.Splits.Train);
        if (join.IsFrozen && !plan.Basis.IsVersion1)
        {
            bool isKeyed = join.Rows.Partner.Key is not null;
            int mean = Math.Max(1, (int)Math.Round(uses.Average()));
            uses.AsSpan(0, isKeyed ? uses.Length : plan.Data.Rows.SplitSizes[0]).Fill(isKeyed ? mean : 1);
        }

        return uses;
    }

    public ReadOnlySpan<float> HeldCutLayer(int slot)
    {
        if (_held is null || _isStale)
        {
            (_held, _isStale) = (HeldCutLayers.Fetch(join, Codec, _held), false);
        }

        return _held[slot];
    }

    public void Send(byte[] gradient)
    {
        _isStale = true;
        join.Traffic.Count(sent: gradient.Length, received: 0);
        join.Partner.Backward(gradient);
    }

    /// <summary>The partner ends its training on its best weights, and stages its bundle.</summary>
    public Task ExportAsync()
    {
        if (_isExported)
        {
            return Task.CompletedTask;
        }

        (_isExported, _isStale) = (true, _isStale || !join.IsFrozen);
        return join.Partner.ExportAsync();
    }
}
