using SplitBst.Core.Bundles;
using SplitBst.Core.Evaluation;
using SplitBst.Core.Features;
using SplitBst.Core.Jobs;
using SplitBst.Core.Randomness;
using SplitBst.Training.Checkpoints;
using SplitBst.Training.Data;
using SplitBst.Training.Export;
using SplitBst.Training.Model;
using SplitBst.Training.Optimisation;
using SplitBst.Training.Parties;
using SplitBst.Training.Reporting;
using SplitBst.Training.Torch;
using static TorchSharp.torch;

namespace SplitBst.Training.Loop;

/// <summary>The whole network as the label party drives it: its own base model, the partners, and the fuse model.</summary>
internal sealed class SplitNetwork : IStage, IDisposable
{
    private readonly Job _job;
    private readonly Objective _objective;
    private readonly RunPlan _plan;
    private readonly FuseModel _fuse;
    private readonly Learner _fuseLearner;
    private readonly SeededRandom _partnerDropout;

    public SplitNetwork(Job job, RunPlan plan, IReadOnlyList<PartnerJoin> joins, RunPoint from, Action<string> log)
    {
        (LabelData data, int[] trainingRows) = (plan.Data, plan.Splits.Train);
        (_job, _plan) = (job, plan);
        Task<int>[] widths = [.. joins.Select(join => StartAsync(join, from))];
        Own =
            job.LabelParty.Features.Count == 0
                ? null
                : new PartyNetwork(job, job.LabelParty, data.Rows, data.UsesOf(trainingRows), plan.Basis, log);
        _objective = new Objective(job, data, trainingRows, plan.Labels);
        Links = [.. joins.Zip(widths, (join, width) => new PartnerLink(join, width.GetAwaiter().GetResult(), job, plan))];
        Partners = [.. Links.Select(link => link.Info)];
        Stopping = new EarlyStopping(
            plan.Settings.Patience,
            plan.Basis.IsVersion1 ? null : EarlyStopping.ToleranceFor(data.LabelsOf(plan.Splits.Validation))
        );

        var parameters = new ParameterSet(job.Training.Seed, $"{job.LabelParty.Name}/fuse");
        _fuse = new FuseModel(parameters, Own?.Width ?? 0, Partners, job.Fuse);
        var size = new PassSize([]);
        _fuse.Forward(
            size,
            Own is null ? null : [1, Own.Width],
            [.. Partners.Select(partner => (new long[] { 1, partner.CutWidth }, new long[] { 1 }))]
        );
        ModelLimits.Require(job, "the fuse model", parameters.All, size);
        _fuseLearner = new Learner(parameters.All, job.Training);
        _partnerDropout = new SeededRandom(job.Training.Seed, "partner-dropout");
    }

    /// <summary>The label party's base model; none if it has no features.</summary>
    public PartyNetwork? Own { get; }

    /// <summary>The label party's own: base, then fuse.</summary>
    public IReadOnlyList<Learner> Learners => Own is null ? [_fuseLearner] : [Own.Learner, _fuseLearner];

    public IReadOnlyList<PartnerInfo> Partners { get; }

    public IReadOnlyList<PartnerLink> Links { get; }

    public IReadOnlyList<PartnerTraffic> Traffic =>
        [
            .. Links.Select(link => new PartnerTraffic(
                link.Info.Name,
                link.Info.CutWidth,
                link.Join.Rows.ShareCovered,
                link.Traffic.Sent,
                link.Traffic.Received
            )),
        ];

    public string EpochName => "epoch";

    public EarlyStopping Stopping { get; }

    public int[] OrderOf(int epoch) => Links.Any(link => link.Learns) ? _plan.SharedOrder(epoch) : _plan.SeededOrder(epoch);

    public PendingBatch Begin(long step, int[] rows) => PendingBatch.Begin(Links, step, rows);

    public double Learn(PendingBatch batch)
    {
        using var pass = new TorchPass(_partnerDropout) { Device = TorchRuntime.TypeOf(_job.Device) };
        float[] ownGradient = [];
        long step = batch.Step!.Value;
        var dropout = new PartnerDropout(batch, _partnerDropout.At(step), _job.Training.PartnerDropout);
        Tensor logits = Fuse(pass, batch, dropout, Own?.Forward(step, batch.Rows), gradient => ownGradient = dropout.Gather(gradient));
        (double loss, float[] lossGradient) = _objective.Of(pass.Read(logits), dropout.WithCopies(batch.Rows));
        if (!double.IsFinite(loss))
        {
            throw Divergence.Of($"the loss stopped being finite at step {batch.Step + 1}");
        }

        pass.Backward(logits, lossGradient);
        _fuseLearner.Optimiser.Step();
        Own?.Backward(ownGradient);
        return loss;
    }

    public float[] Score(int[] rows)
    {
        float[] scores = [.. PendingBatch.ToScore(Links, rows).SelectMany(Score)];
        return scores.Any(float.IsNaN) ? throw Divergence.Of("the scores stopped being finite") : scores;
    }

    public Metrics Measure(int[] rows) => Metrics.Of(Score(rows), _plan.Data.LabelsOf(rows));

    public void KeepAsBest()
    {
        foreach (PartnerLink link in Links.Where(link => link.Learns))
        {
            link.Join.Partner.KeepAsBest();
        }

        foreach (Learner learner in Learners)
        {
            learner.KeepAsBest();
        }
    }

    /// <summary>Ends the label party's training on its best weights.</summary>
    public void Settle()
    {
        foreach (Learner learner in Learners)
        {
            learner.Settle();
        }
    }

    public Task ExportPartnersAsync() => Task.WhenAll(Links.Select(link => link.ExportAsync()));

    /// <summary>Ends training on the best weights. The partners stage their bundles.</summary>
    /// <returns>The label party's graphs, checked on some of <paramref name="rows"/>, and its vocabularies.</returns>
    public Dictionary<string, byte[]> Export(int[] rows)
    {
        Task partners = ExportPartnersAsync();
        Settle();
        Dictionary<string, byte[]> files = Own?.Export() ?? [];
        partners.GetAwaiter().GetResult();
        files[Bundle.FuseFile] = ExportFuse(PendingBatch.Begin(Links, step: null, Sample.Spread(rows, ExportCheck.Rows)));
        return files;
    }

    public void Dispose() => Own?.Dispose();

    private Task<int> StartAsync(PartnerJoin join, RunPoint from)
    {
        int[] uses = PartnerLink.UsesOf(join, _plan);
        join.Tap?.Uses(uses);
        return join.Partner.StartAsync(from, uses);
    }

    private float[] Score(PendingBatch batch)
    {
        using var pass = new TorchPass(random: null) { Device = TorchRuntime.TypeOf(_job.Device) };
        var asTheyAre = new PartnerDropout(batch, random: null, rate: 0);
        return pass.Read(pass.Sigmoid(Fuse(pass, batch, asTheyAre, Own?.Infer(Own.Rows.Batch(batch.Rows)), ownSink: null)));
    }

    private Tensor Fuse(TorchPass pass, PendingBatch batch, PartnerDropout dropout, float[]? ownCutLayer, TorchPass.GradientSink? ownSink)
    {
        int rows = dropout.Rows;
        (Tensor, Tensor)[] partners =
        [
            .. batch.Partners.Select(
                (partner, index) =>
                    (
                        pass.Input(
                            dropout.WithCopies(partner.ReceiveCutLayer()),
                            [rows, Partners[index].CutWidth],
                            partner.TakesGradient ? gradient => partner.SendGradient(dropout.Gather(gradient)) : null
                        ),
                        pass.Input(dropout.PresenceOf(index), [rows])
                    )
            ),
        ];
        return _fuse.Forward(pass, Own is null ? null : pass.Input(dropout.WithCopies(ownCutLayer!), [rows, Own.Width], ownSink), partners);
    }

    private byte[] ExportFuse(PendingBatch sample)
    {
        var graph = new OnnxGraph("fuse", []);
        using var check = new ExportCheck();
        string? own = Own is null
            ? null
            : Input(GraphNames.CutLayerOf(_job.LabelParty.Name), Own.Infer(Own.Rows.Batch(sample.Rows)), Own.Width);
        (string, string)[] partners =
        [
            .. Partners.Zip(sample.Partners, (info, batch) =>
                (
                    Input(GraphNames.CutLayerOf(info.Name), batch.ReceiveCutLayer(), info.CutWidth),
                    Input(GraphNames.PresenceOf(info.Name), batch.Present)
                )
            ),
        ];
        byte[] model = graph.Finish(graph.Sigmoid(_fuse.Forward(graph, own, partners)), GraphNames.Score);
        check.Require(model, "the fuse model", Score(sample));
        return model;

        string Input(string name, float[] values, params long[] rowShape)
        {
            check.Feed<float>(name, values, [sample.Rows.Length, .. rowShape]);
            return graph.Input(name, rowShape);
        }
    }
}
