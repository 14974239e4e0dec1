using SplitBst.Core.Bundles;
using SplitBst.Core.Evaluation;
using SplitBst.Core.Features;
using SplitBst.Core.Jobs;
using SplitBst.Core.Randomness;
using SplitBst.Core.Tasks;
using SplitBst.Training.Checkpoints;
using SplitBst.Training.Data;
using SplitBst.Training.Export;
using SplitBst.Training.Model;
using SplitBst.Training.Optimisation;
using SplitBst.Training.Parties;
using SplitBst.Training.Reporting;
using SplitBst.Training.Tasks;
using SplitBst.Training.Torch;
using static TorchSharp.torch;

namespace SplitBst.Training.Loop;

/// <summary>The whole network as the label party drives it: its own base model, the partners, and the fuse model.</summary>
internal sealed class SplitNetwork : IStage
{
    private readonly Job _job;

    private readonly RunPlan _plan;
    private readonly string _ownName;
    private readonly FuseModel _fuse;
    private readonly Learner _fuseLearner;
    private readonly SeededRandom _partnerDropout;
    private readonly SeededRandom _fuseDropout;

    public SplitNetwork(
        Job job,
        RunPlan plan,
        IReadOnlyList<PartnerJoin> joins,
        RunPoint from,
        Action<string> log,
        CancellationToken cancellation
    )
    {
        (LabelData data, int[] trainingRows) = (plan.Data, plan.Splits.Train);
        (_job, _plan, _ownName) = (job, plan, job.LabelParty.Name);
        Task<int>[] widths = [.. joins.Select(join => StartAsync(join, from, cancellation))];
        Own =
            job.LabelParty.Features.Count == 0
                ? null
                : new PartyNetwork(job, job.LabelParty, data.Rows, data.UsesOf(trainingRows), plan.Basis, log);

        Links = [.. joins.Zip(widths, (join, width) => new PartnerLink(join, width.GetAwaiter().GetResult(), job, plan))];
        Partners = [.. Links.Select(link => link.Info)];
        var parameters = new ParameterSet(job.Training.Seed, $"{job.LabelParty.Name}/fuse");
        _fuse = new FuseModel(
            parameters,
            Own?.Width ?? 0,
            Partners,
            job.Fuse with
            {
                FieldWidth = job.Fuse.FieldWidth ?? UsualDim(job.LabelParty),
            },
            new QuietPartners(
                partner => job.LabelProtection.Sealed || partner.Time is not null,
                HeadReadsOwn: job.Task == TaskKind.NextItem,
                job.Transformer.Dropout
            ),
            job.LabelParty.Labels.Count
        );
        LabelTask =
            job.Task == TaskKind.NextItem
                ? new NextItemTask(job, parameters, _fuse, Own!.Model, Own.Rows, data, trainingRows)
                : new RowTasks(job, parameters, _fuse, data, trainingRows, plan.OwnLabels())
                {
                    Items = job.LabelParty.HasLog ? ItemsOfOwnLog(parameters) : null,
                };
        Stopping = new EarlyStopping(plan.Settings.Patience, plan.Basis.IsVersion1 ? null : LabelTask.ToleranceOn(plan.Splits.Validation));

        var size = new ShapePass(random: null, batch: null);
        Feed<float> oneRow = new("", [], [1]);
        _fuse
            .Of(
                Own is null ? null : oneRow with { Shape = [1, Own.Width] },
                [.. Partners.Select(partner => (oneRow with { Shape = [1, partner.CutWidth] }, oneRow))],
                LabelTask.TrainingHead(trainingRows[..1], step: 0)
            )
            .Forward(size);
        ModelLimits.Require(job, "the fuse model", parameters.All, size);
        WarmStart.Of(job.LabelParty)?.LoadFuse(parameters.All, job.LabelParty.Features.FirstOrDefault(feature => feature.Target)?.Name);
        _fuseLearner = new Learner(parameters.All, job);
        _partnerDropout = new SeededRandom(job.Training.Seed, "partner-dropout");
        _fuseDropout = new SeededRandom(job.Training.Seed, "fuse-dropout");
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
                link.Join.Traffic.Sent,
                link.Join.Traffic.Received
            )),
        ];

    public ITask LabelTask { get; }

    public string EpochName => "epoch";

    public EarlyStopping Stopping { get; }

    public int[] OrderOf(int epoch) => Links.Any(link => link.Learns) ? _plan.SharedOrder(epoch) : _plan.SeededOrder(epoch);

    public PendingBatch Begin(long step, int[] rows) => PendingBatch.Begin(Links, step, rows);

    public double Learn(PendingBatch batch)
    {
        using var pass = new TorchPass(_fuseDropout.At(batch.Step!.Value)) { Device = TorchRuntime.TypeOf(_job.Device) };
        _fuseLearner.Prepare(trains: true);
        float[] ownGradient = [];
        long step = batch.Step!.Value;
        var dropout = new PartnerDropout(batch, _partnerDropout.At(step), _job.Training.PartnerDropout);
        ITrainingHead head = LabelTask.TrainingHead(dropout.WithCopies(batch.Rows), step);
        using TrainingPass? own = Own?.Forward(step, batch.Rows);
        Tensor output = pass.Run(
            Fuse(
                dropout.Rows,
                head,
                own is null ? null : new(dropout.WithCopies(own.CutLayer), Sink: gradient => ownGradient = dropout.Gather(gradient)),
                [.. batch.Partners.Select(TrainingInputOf)]
            )
        );
        (double loss, float[] lossGradient) = head.LossOf(pass.Read(output));
        if (!double.IsFinite(loss))
        {
            throw Divergence.Of($"the loss stopped being finite at step {batch.Step + 1}");
        }

        pass.Backward(output, lossGradient);
        _fuseLearner.Step();
        own?.Backward(ownGradient);
        Own?.Learner.Step();
        return loss;

        CutLayers TrainingInputOf(PartnerBatch partner, int index) =>
            new(
                dropout.WithCopies(partner.ReceiveCutLayer()),
                dropout.PresenceOf(index),
                partner.TakesGradient ? gradient => partner.SendGradient(dropout.Gather(gradient)) : null
            );
    }

    public IEnumerable<(int[] Rows, float[] Output)> Score(int[] rows) =>
        PendingBatch.ToScore(Links, rows, LabelTask.ScoringRows).Select(batch => (batch.Rows, Output(Serving(batch))));

    /// <summary>The output for inputs that need not be the rows' own.</summary>
    public float[] Score(int[] rows, FeatureBatch? own, IEnumerable<CutLayers> partners) => Output(Serving(rows, own, partners));

    public Metrics Measure(int[] rows) => LabelTask.Measure(rows, Score);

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
    /// <returns>The label party's graphs, checked on some training rows, with its vocabularies and weights.</returns>
    public Dictionary<string, byte[]> Export(string runId)
    {
        Task partners = ExportPartnersAsync();
        Settle();
        Dictionary<string, byte[]> files = Own?.Export() ?? [];
        partners.GetAwaiter().GetResult();
        files[Bundle.FuseFile] = ExportFuse(
            Serving(
                PendingBatch.Begin(Links, step: null, Sample.Spread(_plan.Splits.Train, Math.Min(ExportCheck.Rows, LabelTask.ScoringRows)))
            )
        );
        files[Bundle.WeightsFile] = Safetensors.Of(runId, ("base", Own?.Learner.Parameters ?? []), ("fuse", _fuseLearner.Parameters));
        foreach ((string name, byte[] content) in LabelTask.Files)
        {
            files[name] = content;
        }

        return files;
    }

    private static int UsualDim(PartySpec party) =>
        party.Features.Select(feature => feature.Dim).DefaultIfEmpty(8).CountBy(dim => dim).MaxBy(dim => dim.Value).Key;

    private (ItemAffinity, Func<int[], long[]>) ItemsOfOwnLog(ParameterSet parameters)
    {
        Catalogue catalogue = Catalogue.Of(Own!.Rows.Encoder)!;
        return (new ItemAffinity(parameters, Own.Model, catalogue), rows => Own.Rows.Batch(rows).Ids(catalogue.Target).ToArray());
    }

    private Task<int> StartAsync(PartnerJoin join, RunPoint from, CancellationToken cancellation)
    {
        if (join.Sealed is { } held)
        {
            return Task.FromResult(held.Width);
        }
        int[] uses = PartnerLink.UsesOf(join, _plan);
        join.Tap?.Uses(uses);
        return join.Partner.StartAsync(from, uses, cancellation);
    }

    private IForward Serving(PendingBatch batch) =>
        Serving(batch.Rows, Own?.Rows.Batch(batch.Rows), batch.Partners.Select(partner => partner.Receive()));

    private IForward Serving(int[] rows, FeatureBatch? own, IEnumerable<CutLayers> partners)
    {
        _fuseLearner.Prepare(trains: false);
        return Fuse(rows.Length, LabelTask.ServingHead(rows), own is null ? null : new(Own!.Infer(own)), [.. partners]);
    }

    private float[] Output(IForward serving)
    {
        using var pass = new TorchPass(random: null) { Device = TorchRuntime.TypeOf(_job.Device) };
        float[] output = pass.Read(pass.Run(serving));
        return System.Numerics.Tensors.TensorPrimitives.IsNaNAny<float>(output)
            ? throw Divergence.Of("the scores stopped being finite")
            : output;
    }

    private IForward Fuse(int rows, IHead head, CutLayers? own, CutLayers[] partners)
    {
        return _fuse.Of(
            own is null ? null : FeedOf(_ownName, own),
            [
                .. Partners.Zip(partners, (info, partner) =>
                    (FeedOf(info.Name, partner), new Feed<float>(GraphNames.PresenceOf(info.Name), partner.Present!, [rows]))
                ),
            ],
            head
        );

        Feed<float> FeedOf(string party, CutLayers cut) =>
            new(GraphNames.CutLayerOf(party), cut.Values, [rows, cut.Values.Length / rows], cut.Sink);
    }

    private byte[] ExportFuse(IForward sample)
    {
        var graph = new OnnxGraph("fuse", []);
        byte[] model = graph.Finish(sample.Forward(graph), GraphNames.Score, LabelTask.OutputShape);
        using var check = new ExportCheck();
        foreach (Feed<float> feed in graph.Fed)
        {
            check.Feed<float>(feed.Name, feed.Values, feed.Shape);
        }

        foreach (Feed<long> feed in graph.FedIndices)
        {
            check.Feed<long>(feed.Name, feed.Values, feed.Shape);
        }

        check.Require(
            model,
            "the fuse model",
            Output(sample),
            _plan.Data.Tasks.Select(task => Math.Abs(task.Spec.Mean ?? 0) + (task.Spec.Deviation ?? 0)).Append(1).Max()
        );
        return model;
    }
}
