using System.Runtime.InteropServices;
using SplitBst.Core.Bundles;
using SplitBst.Core.Features;
using SplitBst.Core.Jobs;
using SplitBst.Core.Privacy;
using SplitBst.Training.Checkpoints;
using SplitBst.Training.Data;
using SplitBst.Training.Export;
using SplitBst.Training.Privacy;
using static SplitBst.Training.Parties.ProtocolException;

namespace SplitBst.Training.Parties;

/// <summary>A partner's side of training, on its own files. It checks every call, since its caller may be the network.</summary>
internal sealed class LocalPartner : IPartner
{
    private readonly Job _job;
    private readonly PartySpec _party;
    private readonly ModelFolder _output;
    private readonly Action<string> _log;

    private readonly CheckpointStore _checkpoints;
    private readonly Queue<int> _rowsInFlight = [];

    private Started? _run;
    private Phase _phase;
    private long _nextStep;

    public LocalPartner(Job job, PartySpec party, ModelFolder output, Action<string> log)
    {
        _job = job;
        _party = party;
        _output = output;
        _log = log;
        Table = new PartnerTable(party);
        _checkpoints = new CheckpointStore(job, party, output, log);
    }

    private enum Phase
    {
        Open,
        Training,
        Exported,
        Committed,
    }

    public bool WantsToStop => false;

    public PartnerTable Table { get; }

    public PartyNetwork Network => Run.Network;

    public bool IsRunning => _phase != Phase.Open;

    private bool IsFrozen => _party.Protection?.IsFrozen == true;

    private Started Run => _run ?? throw new ProtocolException("The peer broke the training protocol: the run has not started.");

    public Task<PartnerOffer> OpenAsync(string? resumedRun, CancellationToken cancellation)
    {
        Dispose();
        (_run, _phase) = (null, Phase.Open);
        _rowsInFlight.Clear();
        return Task.FromResult(
            new PartnerOffer(
                _party.Key is null ? Table.Rows.SplitSizes : [],
                [.. _checkpoints.Usable(resumedRun).Select(checkpoint => checkpoint.Point)],
                IsFrozen
            )
        );
    }

    public Task<KeyMatch> MatchAsync(IReadOnlyList<string> keys, CancellationToken cancellation)
    {
        Require(_phase == Phase.Open && _party.Key is not null, "keys came out of turn");
        return Task.FromResult(new KeyMatch(Table.Match(keys), Table.Keys.Count));
    }

    public Task<int> StartAsync(RunPoint from, int[] uses)
    {
        Require(_phase == Phase.Open && Table.RowOfSlot is not null, "the start came out of turn");
        Require(uses.Length == Table.RowOfSlot!.Length && uses.All(count => count >= 0), "the use counts do not fit the rows");
        Require(PartyReader.IsName(from.RunId), "the run id is not a plain name");
        Require(
            from.Step == 0 || _checkpoints.Usable(from.RunId).Any(checkpoint => checkpoint.Point == from),
            "there is no checkpoint of that step"
        );
        int[] usesOfRow = new int[Table.Rows.Rows.Count];
        for (int slot = 0; slot < uses.Length; slot++)
        {
            usesOfRow[Table.RowOfSlot[slot]] = uses[slot];
        }

        RunBasis basis =
            IsFrozen && from.Step == 0 ? _checkpoints.Secrets.Begin(MemoryMarshal.AsBytes(usesOfRow.AsSpan())) : _checkpoints.BasisAt(from);
        var network = new PartyNetwork(_job, _party, Table.Rows, usesOfRow, basis, _log);
        CutLayerGuard? guard = _party.Protection is { Noise: not null } protection
            ? new(protection, basis.Secret, Table.Keys, Table.Rows.Rows.Count)
            : null;
        var run = new Started(from.RunId, basis, network, new MatrixCodec(_job.Link, network.Width), guard);
        if (from.Step > 0)
        {
            _checkpoints.Restore(from.RunId, from.Step, run.Stateful);
        }

        (_run, _phase, _nextStep) = (run, Phase.Training, from.Step);
        return Task.FromResult(network.Width);
    }

    public Task<ReadOnlyMemory<byte>> ForwardAsync(long step, int[] slots)
    {
        Require(_phase == Phase.Training && step >= _nextStep, "a training step came out of turn");
        Require(_rowsInFlight.Count < _job.Link.Pipeline, "more batches are in flight than link.pipeline allows");
        int[] rows = RowsOf(slots, _job.Training.BatchSize);
        float[] cutLayer = IsFrozen ? Score(rows) : Network.Forward(step, rows);
        if (!IsFrozen)
        {
            Run.Guard?.ProtectTraining(cutLayer, rows, step);
        }
        _nextStep = step + 1;
        _rowsInFlight.Enqueue(slots.Length);
        return Task.FromResult<ReadOnlyMemory<byte>>(Run.Codec.Encode(cutLayer));
    }

    public void Backward(ReadOnlyMemory<byte> gradient)
    {
        Require(_rowsInFlight.Count > 0, "a gradient came without a forward pass");
        float[] values = Run.Codec.Decode(gradient.Span, _rowsInFlight.Dequeue());
        if (!IsFrozen)
        {
            Network.Backward(values);
        }
    }

    public Task<ReadOnlyMemory<byte>> InferAsync(int[] slots) =>
        Task.FromResult<ReadOnlyMemory<byte>>(Run.Codec.ForScoring().Encode(Score(RowsOf(slots, PartyNetwork.ScoringBatch))));

    public void KeepAsBest()
    {
        RequireBetweenSteps();
        Network.Learner.KeepAsBest();
    }

    public Task CheckpointAsync(long step)
    {
        RequireBetweenSteps();
        Require(step >= _nextStep && step > 0, "a checkpoint names an earlier step");
        _checkpoints.Save(Run.RunId, step, Run.Basis, Run.Stateful);
        return Task.CompletedTask;
    }

    public Task ExportAsync()
    {
        RequireBetweenSteps();
        Network.Learner.Settle();
        Dictionary<string, byte[]> files = Network.Export();
        files[Bundle.WeightsFile] = Safetensors.Of(Run.RunId, ("base", Network.Learner.Parameters));
        if (Run.Guard is { } guard)
        {
            files[Bundle.SecretFile] = Run.Basis.Secret;
            _log($"{_party.Name}: {guard.Describe(_checkpoints.Secrets.Drawn)}");
        }

        _output.Stage(new BundleContent(Manifest.Of(_job, _party, Run.RunId, Network.Width), files));
        _phase = Phase.Exported;
        return Task.CompletedTask;
    }

    public Task CommitAsync()
    {
        Require(_phase == Phase.Exported, "the commit came before the export");
        _output.Commit();
        _phase = Phase.Committed;
        return Task.CompletedTask;
    }

    public Task CloseAsync(Exception? failure)
    {
        if (failure is null)
        {
            Require(_phase == Phase.Committed, "the run was declared complete before the commit");
            _checkpoints.Clear();
        }

        return Task.CompletedTask;
    }

    public FeatureBatch BatchOf(int[] slots) => Network.Rows.Batch(RowsOf(slots, slots.Length));

    public void Dispose() => _run?.Network.Dispose();

    private float[] Score(int[] rows)
    {
        FeatureBatch batch = Network.Rows.Batch(rows);
        float[] cutLayer = Network.Infer(batch);
        Run.Guard?.ProtectScoring(cutLayer, batch, rows, _phase == Phase.Training ? _nextStep : CutLayerNoise.Served);
        return cutLayer;
    }

    private int[] RowsOf(int[] slots, int most)
    {
        Require(slots.Length > 0 && slots.Length <= most, $"a batch has {slots.Length} rows");
        int[] rows = new int[slots.Length];
        for (int index = 0; index < slots.Length; index++)
        {
            Require((uint)slots[index] < Table.RowOfSlot!.Length, "a row is out of range");
            rows[index] = Table.RowOfSlot[slots[index]];
        }

        return rows;
    }

    private void RequireBetweenSteps() => Require(_phase == Phase.Training && _rowsInFlight.Count == 0, "a message came out of turn");

    private sealed record Started(string RunId, RunBasis Basis, PartyNetwork Network, MatrixCodec Codec, CutLayerGuard? Guard)
    {
        public IStateful[] Stateful => Guard is null ? [Network.Learner] : [Network.Learner, Guard];
    }
}
