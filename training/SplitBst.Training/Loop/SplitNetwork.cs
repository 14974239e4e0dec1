using SplitBst.Core.Bundles;
using SplitBst.Core.Jobs;
using SplitBst.Core.Randomness;
using SplitBst.Training.Data;
using SplitBst.Training.Export;
using SplitBst.Training.Model;
using SplitBst.Training.Optimisation;
using SplitBst.Training.Parties;
using SplitBst.Training.Privacy;
using SplitBst.Training.Reporting;
using SplitBst.Training.Torch;
using static TorchSharp.torch;

namespace SplitBst.Training.Loop;

/// <summary>A batch whose cut layers the partners have been asked for. It has no step if it is only scored.</summary>
internal sealed record PendingBatch(long? Step, int[] Rows, PartnerBatch[] Partners);

/// <summary>The whole network as the label party drives it: its own base model, the partners, and the fuse model.</summary>
internal sealed class SplitNetwork : IDisposable
{
    private const int ScoringBatchesInFlight = 8;

    private readonly Job _job;
    private readonly Objective _objective;
    private readonly IReadOnlyList<PartnerJoin> _joins;
    private readonly PartnerLink[] _links;
    private readonly FuseModel _fuse;
    private readonly Learner _fuseLearner;
    private readonly SeededRandom _partnerDropout;

    public SplitNetwork(Job job, RunPlan plan, IReadOnlyList<PartnerJoin> joins, RunPoint from, Action<string> log)
    {
        (LabelData data, int[] trainingRows, byte[] secret) = (plan.Data, plan.Splits.Train, plan.Basis.Secret);
        _job = job;
        _joins = joins;
        Task<int>[] widths = [.. joins.Select(join => join.Partner.StartAsync(from, join.Rows.Uses(trainingRows)))];
        Own =
            job.LabelParty.Features.Count == 0
                ? null
                : new PartyNetwork(job, job.LabelParty, data.Rows, data.UsesOf(trainingRows), plan.Basis, log);
        _objective = new Objective(job, data, trainingRows, secret);
        Partners =
        [
            .. joins.Zip(widths, (join, width) =>
                new PartnerInfo(join.Rows.Partner.Name, width.GetAwaiter().GetResult(), join.Rows.Partner.Key)
            ),
        ];
        _links =
        [
            .. joins.Zip(Partners, (join, partner) =>
                new PartnerLink(
                    join,
                    new MatrixCodec(job.Link, partner.CutWidth),
                    new GradientNoise(job.LabelProtection, secret, partner.Name)
                )
            ),
        ];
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

    public IReadOnlyList<PartnerTraffic> Traffic =>
        [
            .. Partners.Zip(_links, (partner, link) =>
                new PartnerTraffic(partner.Name, partner.CutWidth, link.Join.Rows.ShareCovered, link.Traffic.Sent, link.Traffic.Received)
            ),
        ];

    /// <summary>Yields begun batches, each once up to <paramref name="depth"/> are in flight.</summary>
    public static IEnumerable<PendingBatch> Pipeline(IEnumerable<PendingBatch> batches, int depth)
    {
        Queue<PendingBatch> inFlight = [];
        foreach (PendingBatch batch in batches)
        {
            inFlight.Enqueue(batch);
            if (inFlight.Count == depth)
            {
                yield return inFlight.Dequeue();
            }
        }

        while (inFlight.Count > 0)
        {
            yield return inFlight.Dequeue();
        }
    }

    /// <summary>Asks all partners for their cut layers, without waiting for any.</summary>
    /// <param name="step">The training step; null to score.</param>
    /// <param name="rows">The label party's rows.</param>
    public PendingBatch Begin(long? step, int[] rows) =>
        new(step, rows, Array.ConvertAll(_links, link => new PartnerBatch(link, rows, step)));

    /// <summary>Finishes a training step: the loss, then each party's gradient to that party.</summary>
    /// <returns>The batch's mean loss.</returns>
    public double Learn(PendingBatch batch)
    {
        using var pass = new TorchPass(_partnerDropout) { Device = TorchRuntime.TypeOf(_job.Device) };
        float[] ownGradient = [];
        long step = batch.Step!.Value;
        var drill = new AbsenceDrill(batch, _partnerDropout.At(step), _job.Training.PartnerDropout);
        Tensor logits = Fuse(pass, batch, drill, Own?.Forward(step, batch.Rows), gradient => ownGradient = drill.Gather(gradient));
        (double loss, float[] lossGradient) = _objective.Of(pass.Read(logits), drill.WithCopies(batch.Rows));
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
        float[] scores =
        [
            .. Pipeline(rows.Chunk(PartyNetwork.ScoringBatch).Select(chunk => Begin(step: null, chunk)), ScoringBatchesInFlight)
                .SelectMany(Score),
        ];
        return scores.Any(float.IsNaN) ? throw Divergence.Of("the scores stopped being finite") : scores;
    }

    public void KeepAsBest()
    {
        _joins.ToList().ForEach(join => join.Partner.KeepAsBest());
        Learners.ToList().ForEach(learner => learner.KeepAsBest());
    }

    /// <summary>Ends the label party's training on its best weights.</summary>
    public void Settle() => Learners.ToList().ForEach(learner => learner.Settle());

    /// <summary>Ends training on the best weights. The partners stage their bundles.</summary>
    /// <returns>The label party's graphs, checked on some of <paramref name="rows"/>, and its vocabularies.</returns>
    public Dictionary<string, byte[]> Export(int[] rows)
    {
        Task partners = Task.WhenAll(_joins.Select(join => join.Partner.ExportAsync()));
        Settle();
        Dictionary<string, byte[]> files = Own?.Export() ?? [];
        partners.GetAwaiter().GetResult();
        files[Bundle.FuseFile] = ExportFuse(Begin(step: null, Sample.Spread(rows, ExportCheck.Rows)));
        return files;
    }

    public void Dispose() => Own?.Dispose();

    private float[] Score(PendingBatch batch)
    {
        using var pass = new TorchPass(random: null) { Device = TorchRuntime.TypeOf(_job.Device) };
        var asTheyAre = new AbsenceDrill(batch, random: null, rate: 0);
        return pass.Read(pass.Sigmoid(Fuse(pass, batch, asTheyAre, Own?.Infer(Own.Rows.Batch(batch.Rows)), ownSink: null)));
    }

    private Tensor Fuse(TorchPass pass, PendingBatch batch, AbsenceDrill drill, float[]? ownCutLayer, TorchPass.GradientSink? ownSink)
    {
        int rows = drill.Rows;
        (Tensor, Tensor)[] partners =
        [
            .. batch.Partners.Select(
                (partner, index) =>
                    (
                        pass.Input(drill.WithCopies(partner.ReceiveCutLayer()), [rows, Partners[index].CutWidth], gradient =>
                            partner.SendGradient(drill.Gather(gradient))
                        ),
                        pass.Input(drill.PresenceOf(index), [rows])
                    )
            ),
        ];
        return _fuse.Forward(pass, Own is null ? null : pass.Input(drill.WithCopies(ownCutLayer!), [rows, Own.Width], ownSink), partners);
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
