using System.Runtime.InteropServices;
using SplitBst.Core.Bundles;
using SplitBst.Core.Jobs;
using SplitBst.Core.Privacy;
using SplitBst.Training.Checkpoints;
using SplitBst.Training.Data;
using SplitBst.Training.Export;
using SplitBst.Training.Loop;
using SplitBst.Training.Parties;
using SplitBst.Training.Privacy;

namespace SplitBst.Training.Partnering;

/// <summary>A partner's model in one run, with its noise. One with a log has learnt from that by the time it is made.</summary>
internal sealed class PartnerModel
{
    private readonly OwnTraining? _own;

    /// <param name="job">The settings.</param>
    /// <param name="table">Its rows, with their slots.</param>
    /// <param name="from">Where to start.</param>
    /// <param name="uses">For each slot, how many training examples use it; null if the partner is sealed.</param>
    /// <param name="checkpoints">The partner's.</param>
    /// <param name="team">Its other workers, if it has any.</param>
    /// <param name="log">Receives progress and warnings.</param>
    /// <param name="cancellation">Ends the training on its own log.</param>
    public PartnerModel(
        Job job,
        PartnerTable table,
        RunPoint from,
        int[]? uses,
        CheckpointStore checkpoints,
        Team? team,
        Action<string> log,
        CancellationToken cancellation
    )
    {
        (RunId, IsSealed, Party) = (from.RunId, uses is null, table.Party);
        if (IsSealed && Party.Protection is { } stated)
        {
            // Each cut layer is fetched once, so there is no further use to draw noise for.
            Party = Party with { Protection = stated with { Release = Release.Once } };
        }
        int[] usesOfRow = table.Examples is null ? UsesOfRows(table, uses) : [];
        bool hasFixedNoise = Party.Protection?.IsFrozen == true;
        Basis = hasFixedNoise && from.Step == 0 ? checkpoints.Secrets.Begin(ContextOf(table, usesOfRow)) : checkpoints.BasisAt(from);
        _own = table.Examples is null ? null : new OwnTraining(job, Party, table.Examples, checkpoints.Within("own"), log);
        Network = _own?.Network ?? new PartyNetwork(job, Party, table.Rows, usesOfRow, Basis, log, isFixed: IsSealed);
        Codec = new MatrixCodec(job.Link, Network.Width);
        Guard = Party.Protection is { Noise: not null } protection
            ? new(protection, Basis.Secret, table.KeyOf, table.Rows.Rows.Count)
            : null;
        if (from.Step > 0)
        {
            checkpoints.Restore(from.RunId, from.Step, Stateful);
        }
        else
        {
            _own?.Run(team, cancellation);
        }
    }

    public string RunId { get; }

    /// <summary>Its section of the job, with the protection that holds in this run.</summary>
    public PartySpec Party { get; }

    public bool IsSealed { get; }

    public bool IsFrozen => IsSealed || Party.Protection?.IsFrozen == true;

    public RunBasis Basis { get; }

    public PartyNetwork Network { get; }

    public MatrixCodec Codec { get; }

    public CutLayerGuard? Guard { get; }

    public IStateful[] Stateful => [.. _own?.Learners ?? [Network.Learner], .. Guard is null ? [] : new IStateful[] { Guard }];

    /// <summary>With those of a log's own head, which only a later run needs.</summary>
    public BundleFile Weights() =>
        Safetensors.Of(RunId, ("base", Network.Learner.Parameters), ("fuse", _own?.Learners[^1].Parameters ?? []));

    /// <summary>Applies the label party's gradient, together with that of a batch of the partner's own examples, so that it does not forget its log.</summary>
    public void Step(long step)
    {
        if (_own is null)
        {
            Network.Learner.Step();
        }
        else
        {
            _own.StepAlongside(step);
        }
    }

    /// <summary>A sealed table is fitted on all its rows, or if they are aligned on its own training file.</summary>
    private static int[] UsesOfRows(PartnerTable table, int[]? uses)
    {
        int[] ofRow = new int[table.Rows.Rows.Count];
        if (uses is null)
        {
            ofRow.AsSpan(0, table.Rows.SplitSizes[0]).Fill(1);
            return ofRow;
        }
        for (int slot = 0; slot < uses.Length; slot++)
        {
            ofRow[table.RowOfSlot![slot]] = uses[slot];
        }
        return ofRow;
    }

    /// <summary>What the weights depend on, beside the partner's own data and settings.</summary>
    private byte[] ContextOf(PartnerTable table, int[] usesOfRow) =>
        [
            .. MemoryMarshal.AsBytes(usesOfRow.AsSpan()),
            .. IsSealed ? "sealed"u8 : [],
            .. table.Examples?.HeldOutFrom is double start ? BitConverter.GetBytes(start) : [],
        ];
}
