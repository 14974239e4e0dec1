using SplitBst.Core;
using SplitBst.Core.Bundles;
using SplitBst.Core.Jobs;
using SplitBst.Core.Randomness;
using SplitBst.Training.Data;
using SplitBst.Training.Export;
using SplitBst.Training.Model;
using SplitBst.Training.Optimisation;
using SplitBst.Training.Parties;
using SplitBst.Training.Torch;
using static TorchSharp.torch;

namespace SplitBst.Training.Loop;

/// <summary>A batch whose cut layers have been asked for.</summary>
internal sealed record PendingBatch(long? Step, int[] Rows, float[]? OwnCutLayer, PartnerBatch[] Partners);

/// <summary>The whole network as the label party drives it: its own base model, the partners, and the fuse model.</summary>
internal sealed class SplitNetwork : IDisposable
{
    private const int ScoringBatch = 1024;

    private readonly Job _job;
    private readonly LabelData _data;
    private readonly IReadOnlyList<PartnerJoin> _joins;
    private readonly FuseModel _fuse;
    private readonly SeededRandom _partnerDropout;

    public SplitNetwork(Job job, LabelData data, int[] trainingRows, IReadOnlyList<PartnerJoin> joins)
    {
        _job = job;
        _data = data;
        _joins = joins;
        Task<int>[] widths = [.. joins.Select(join => join.Partner.StartAsync(join.Uses(trainingRows)))];
        if (job.LabelParty.Features.Count > 0)
        {
            int[] uses = new int[data.Labels.Length];
            Array.ForEach(trainingRows, row => uses[row] = 1);
            Own = new PartyNetwork(job, job.LabelParty.Name, data.Rows, uses);
        }

        Partners = [.. joins.Zip(widths, (join, width) => new PartnerInfo(join.Spec.Name, width.GetAwaiter().GetResult(), join.Spec.Key))];
        var parameters = new ParameterSet(job.Training.Seed, $"{job.LabelParty.Name}/fuse");
        _fuse = new FuseModel(parameters, Own?.Width ?? 0, Partners, job.Fuse);
        FuseLearner = new Learner(parameters.All, job.Training.LearningRate);
        _partnerDropout = new SeededRandom(job.Training.Seed, "partner-dropout");
    }

    /// <summary>The label party's base model; none if it has no features.</summary>
    public PartyNetwork? Own { get; }

    public Learner FuseLearner { get; }

    public IReadOnlyList<PartnerInfo> Partners { get; }

    /// <summary>Asks the partners for their cut layers and computes the label party's meanwhile.</summary>
    /// <param name="step">The training step; null to score.</param>
    /// <param name="rows">The label party's rows.</param>
    public PendingBatch Begin(long? step, int[] rows)
    {
        (long, SeededRandom, double)? training = step is long at ? (at, _partnerDropout.At(at), _job.Training.PartnerDropout) : null;
        PartnerBatch[] partners = [.. _joins.Select((join, index) => new PartnerBatch(join, Partners[index].CutWidth, rows, training))];
        return new PendingBatch(step, rows, step is null ? Own?.Infer(rows) : Own?.Forward(step.Value, rows), partners);
    }

    /// <summary>Finishes a training step: the loss, then each party's gradient to that party.</summary>
    /// <returns>The batch's mean loss.</returns>
    public double Learn(PendingBatch batch)
    {
        using var pass = new TorchPass(_partnerDropout);
        float[] ownGradient = [];
        Tensor logits = Fuse(pass, batch, gradient => ownGradient = gradient.ToArray());
        (double loss, float[] lossGradient) = BinaryCrossEntropy.Of(pass.Read(logits), _data.LabelsOf(batch.Rows));
        if (!double.IsFinite(loss))
        {
            throw Diverged($"the loss stopped being finite at step {batch.Step + 1}");
        }

        pass.Backward(logits, lossGradient);
        FuseLearner.Optimiser.Step();
        Own?.Backward(ownGradient);
        return loss;
    }

    public float[] Score(int[] rows)
    {
        float[] scores = [.. rows.Chunk(ScoringBatch).SelectMany(chunk => Score(Begin(step: null, chunk)))];
        return scores.Any(float.IsNaN) ? throw Diverged("the scores stopped being finite") : scores;
    }

    public void KeepAsBest()
    {
        foreach (PartnerJoin join in _joins)
        {
            join.Partner.KeepAsBest();
        }

        Own?.Learner.KeepAsBest();
        FuseLearner.KeepAsBest();
    }

    /// <summary>Ends training on the best weights. The partners stage their bundles.</summary>
    /// <returns>The label party's graphs, checked on some of <paramref name="rows"/>, and its vocabularies.</returns>
    public Dictionary<string, byte[]> Export(string runId, int[] rows)
    {
        Task partners = Task.WhenAll(_joins.Select(join => join.Partner.ExportAsync(runId)));
        Own?.Learner.Settle();
        FuseLearner.Settle();
        Dictionary<string, byte[]> files = Own?.Export() ?? [];
        partners.GetAwaiter().GetResult();
        files[Bundle.FuseFile] = ExportFuse(Begin(step: null, [.. PartyNetwork.Spread(rows.Length, ExportCheck.Rows).Select(index => rows[index])]));
        return files;
    }

    public void Dispose() => Own?.Dispose();

    private InputException Diverged(string what) => new(FormattableString.Invariant(
        $"Training diverged: {what}. No bundle was written. Lower training.learning_rate (now {_job.Training.LearningRate})."));

    private float[] Score(PendingBatch batch)
    {
        using var pass = new TorchPass(random: null);
        return pass.Read(pass.Sigmoid(Fuse(pass, batch, ownSink: null)));
    }

    private Tensor Fuse(TorchPass pass, PendingBatch batch, TorchPass.GradientSink? ownSink)
    {
        int rows = batch.Rows.Length;
        (Tensor, Tensor)[] partners = [.. batch.Partners.Select((partner, index) =>
            (pass.Input(partner.ReceiveCutLayer(), [rows, Partners[index].CutWidth], partner.SendGradient), pass.Input(partner.Present, [rows])))];
        return _fuse.Forward(pass, Own is null ? null : pass.Input(batch.OwnCutLayer, [rows, Own.Width], ownSink), partners);
    }

    private byte[] ExportFuse(PendingBatch sample)
    {
        var graph = new OnnxGraph("fuse", []);
        using var check = new ExportCheck();
        string? own = Own is null ? null : Input(GraphNames.CutLayerOf(_job.LabelParty.Name), sample.OwnCutLayer!, Own.Width);
        (string, string)[] partners = [.. Partners.Zip(sample.Partners, (info, batch) =>
            (Input(GraphNames.CutLayerOf(info.Name), batch.ReceiveCutLayer(), info.CutWidth), Input(GraphNames.PresenceOf(info.Name), batch.Present)))];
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
