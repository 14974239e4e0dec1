using SplitBst.Core.Bundles;
using SplitBst.Core.Evaluation;
using SplitBst.Core.Features;
using SplitBst.Core.Jobs;
using SplitBst.Training.Checkpoints;
using SplitBst.Training.Data;
using SplitBst.Training.Export;
using SplitBst.Training.Model;
using SplitBst.Training.Optimisation;
using SplitBst.Training.Parties;
using SplitBst.Training.Reporting;
using SplitBst.Training.Tasks;

namespace SplitBst.Training.Loop;

/// <summary>The whole network as the label party drives it: its own model, on one worker or several, and the partners.</summary>
internal sealed class SplitNetwork : IStage
{
    private readonly Job _job;
    private readonly RunPlan _plan;
    private readonly LabelModel _model;

    /// <summary>Set while other workers hold the model too.</summary>
    private Team? _team;

    public SplitNetwork(
        Job job,
        RunPlan plan,
        IReadOnlyList<PartnerJoin> joins,
        RunPoint from,
        Action<string> log,
        CancellationToken cancellation
    )
    {
        (_job, _plan) = (job, plan);
        Task<int>[] widths = [.. joins.Select(join => StartAsync(join, from, cancellation))];
        PartyNetwork? own = LabelModel.BaseOf(job, plan.Data, plan.Splits.Train, plan.Basis, log);
        Links = [.. joins.Zip(widths, (join, width) => new PartnerLink(join, width.GetAwaiter().GetResult(), job, plan))];
        _model = new LabelModel(
            job,
            plan.Data,
            plan.Splits.Train,
            own,
            new ModelPlan([.. Links.Select(link => link.Info)], plan.Basis, plan.OwnFlip)
        );
        Stopping = new EarlyStopping(plan.Settings.Patience, plan.Basis.IsVersion1 ? null : LabelTask.ToleranceOn(plan.Splits.Validation));
    }

    /// <inheritdoc cref="LabelModel.Own"/>
    public PartyNetwork? Own => _model.Own;

    /// <inheritdoc cref="LabelModel.Learners"/>
    public IReadOnlyList<Learner> Learners => _model.Learners;

    public IReadOnlyList<PartnerInfo> Partners => _model.Plan.Partners;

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

    public ITask LabelTask => _model.Task;

    public string EpochName => "epoch";

    public EarlyStopping Stopping { get; }

    /// <summary>Hands the model as it stands to the other workers, if there are any, or with null goes on alone.</summary>
    public void ShareWith(Team? team)
    {
        _team = team;
        team?.Open(_job.LabelParty.Name, _model, _plan);
    }

    public ReadOnlyMemory<int> OrderOf(int epoch) => Links.Any(link => link.Learns) ? _plan.SharedOrder(epoch) : _plan.SeededOrder(epoch);

    public PendingBatch Begin(long step, int[] rows) => PendingBatch.Begin(Links, step, rows);

    public double Learn(PendingBatch batch)
    {
        PartnerInput[] partners = Array.ConvertAll(batch.Partners, partner => new PartnerInput(
            partner.Present,
            partner.ReceiveCutLayer,
            partner.TakesGradient ? gradient => partner.SendGradient(gradient) : null
        ));
        double loss = _team?.Learn(_model, batch.Step!.Value, batch.Rows, partners)
            ?? _model.Learn(batch.Step!.Value, batch.Rows, partners);
        return double.IsFinite(loss) ? loss : throw Divergence.Of($"the loss stopped being finite at step {batch.Step + 1}");
    }

    public IEnumerable<(int[] Rows, float[] Output)> Score(int[] rows) =>
        PendingBatch.ToScore(Links, rows, LabelTask.ScoringRows).Select(batch => (batch.Rows, _model.Output(Serving(batch))));

    /// <summary>The output for inputs that need not be the rows' own.</summary>
    public float[] Score(int[] rows, FeatureBatch? own, IEnumerable<CutLayers> partners) =>
        _model.Output(_model.Serving(rows, own is null ? null : Own!.Infer(own), partners));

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

    /// <summary>Ends the label party's training on its best weights, which only this worker has kept.</summary>
    public void Settle()
    {
        foreach (Learner learner in Learners)
        {
            learner.Settle();
        }

        _team?.Settle(_model);
    }

    public Task ExportPartnersAsync() => Task.WhenAll(Links.Select(link => link.ExportAsync()));

    /// <summary>Ends training on the best weights. The partners stage their bundles.</summary>
    /// <returns>The label party's graphs, checked on some training rows, with its vocabularies and weights.</returns>
    public Dictionary<string, BundleFile> Export(string runId)
    {
        Task partners = ExportPartnersAsync();
        Settle();
        Dictionary<string, BundleFile> files = Own?.Export() ?? [];
        partners.GetAwaiter().GetResult();
        int[] sample = Sample.Spread(_plan.Splits.Train, Math.Min(ExportCheck.Rows, LabelTask.ScoringRows));
        files = new(files.Concat(ExportFuse(Serving(PendingBatch.Begin(Links, step: null, sample))).Files(Bundle.FuseFile)))
        {
            [Bundle.WeightsFile] = Safetensors.Of(runId, ("base", Own?.Learner.Parameters ?? []), ("fuse", _model.FuseLearner.Parameters)),
        };
        foreach ((string name, byte[] content) in LabelTask.Files)
        {
            files[name] = content;
        }

        return files;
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
        _model.Serving(
            batch.Rows,
            Own is null ? null : _team?.Infer(_model, batch.Rows) ?? _model.Infer(batch.Rows),
            batch.Partners.Select(partner => partner.Receive())
        );

    private ExportedGraph ExportFuse(IForward sample)
    {
        var graph = new OnnxGraph("fuse", []) { Largest = _job.LargestGraph };
        ExportedGraph model = graph.Finish(sample.Forward(graph), GraphNames.Score, LabelTask.OutputShape);
        using var check = new ExportCheck();
        foreach (Feed<float> feed in graph.Fed)
        {
            check.Feed<float>(feed.Name, feed.Values, feed.Shape);
        }

        foreach (Feed<long> feed in graph.FedIndices)
        {
            check.Feed<long>(feed.Name, feed.Values, feed.Shape);
        }

        double unit = _plan.Data.Tasks.Select(task => Math.Abs(task.Spec.Mean ?? 0) + (task.Spec.Deviation ?? 0)).Append(1).Max();
        check.Require(model, "the fuse model", [_model.Output(sample)], unit);
        return model;
    }
}
