using System.Numerics.Tensors;
using SplitBst.Core.Bundles;
using SplitBst.Core.Features;
using SplitBst.Core.Jobs;
using SplitBst.Core.Privacy;
using SplitBst.Core.Randomness;
using SplitBst.Core.Tasks;
using SplitBst.Training.Checkpoints;
using SplitBst.Training.Data;
using SplitBst.Training.Model;
using SplitBst.Training.Optimisation;
using SplitBst.Training.Parties;
using SplitBst.Training.Privacy;
using SplitBst.Training.Tasks;
using SplitBst.Training.Torch;
using SplitBst.Training.Workers;
using Tensor = TorchSharp.torch.Tensor;

namespace SplitBst.Training.Loop;

/// <summary>One partner's part in a training step.</summary>
/// <param name="Present">[rows] of ones and zeros.</param>
/// <param name="Receive">Waits for its [rows, width] cut layer.</param>
/// <param name="Send">Takes that one's gradient; null if it gets none.</param>
internal sealed record PartnerInput(float[] Present, Func<float[]> Receive, Action<float[]>? Send);

/// <summary>What a label party's model is built from, beside its job and its rows.</summary>
/// <param name="Partners">In the job's order.</param>
/// <param name="Basis">The run's.</param>
/// <param name="Flip">Which flip of the labels it learns from; null for the true ones.</param>
internal sealed record ModelPlan(IReadOnlyList<PartnerInfo> Partners, RunBasis Basis, int? Flip = null);

/// <summary>The label party's own part of the network: its base model, the fuse model and the tasks. Each worker has one.</summary>
internal sealed class LabelModel
{
    private readonly Job _job;
    private readonly FuseModel _fuse;
    private readonly SeededRandom _partnerDropout;
    private readonly SeededRandom _fuseDropout;

    /// <param name="job">The settings.</param>
    /// <param name="data">The label party's rows.</param>
    /// <param name="trainingRows">Of them.</param>
    /// <param name="own">From <see cref="BaseOf"/>, which need not wait for the partners.</param>
    /// <param name="plan">The rest.</param>
    public LabelModel(Job job, LabelData data, int[] trainingRows, PartyNetwork? own, ModelPlan plan)
    {
        (_job, Own, Plan) = (job, own, plan);
        var parameters = new ParameterSet(job.Training.Seed, $"{job.LabelParty.Name}/fuse");
        _fuse = new FuseModel(
            parameters,
            Own?.Width ?? 0,
            plan.Partners,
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
        var labels = new NoisyLabels(
            plan.Flip is null ? new LabelProtection() : job.LabelProtection,
            data.Labels,
            plan.Basis.Secret,
            plan.Flip ?? 0
        );
        Task =
            job.Task == TaskKind.NextItem
                ? new NextItemTask(job, parameters, _fuse, Own!.Model, Own.Rows, data, trainingRows)
                : new RowTasks(job, parameters, _fuse, data, trainingRows, labels)
                {
                    Items = job.LabelParty.HasLog ? ItemsOfOwnLog(parameters) : null,
                };

        var size = new ShapePass(random: null, batch: null);
        Fuse(
                1,
                Task.TrainingHead(trainingRows[..1], step: 0),
                Own is null ? null : new(new float[Own.Width]),
                [.. plan.Partners.Select(partner => new CutLayers(new float[partner.CutWidth], [1]))]
            )
            .Forward(size);
        ModelLimits.Require(job, "the fuse model", parameters.All, size);
        WarmStart.Of(job.LabelParty)?.LoadFuse(parameters.All, job.LabelParty.Features.FirstOrDefault(feature => feature.Target)?.Name);
        FuseLearner = new Learner(parameters.All, job);
        _partnerDropout = new SeededRandom(job.Training.Seed, "partner-dropout");
        _fuseDropout = new SeededRandom(job.Training.Seed, "fuse-dropout");
    }

    public ModelPlan Plan { get; }

    /// <summary>The base model; none if the party has no features.</summary>
    public PartyNetwork? Own { get; }

    public ITask Task { get; }

    public Learner FuseLearner { get; }

    /// <summary>Base, then fuse.</summary>
    public IReadOnlyList<Learner> Learners => Own is null ? [FuseLearner] : [Own.Learner, FuseLearner];

    public static PartyNetwork? BaseOf(Job job, LabelData data, int[] trainingRows, RunBasis basis, Action<string> log) =>
        job.LabelParty.Features.Count == 0 ? null : new PartyNetwork(job, job.LabelParty, data.Rows, data.UsesOf(trainingRows), basis, log);

    /// <summary>One step. With workers, each computes its share of the batch, and all take the same step.</summary>
    /// <returns>The batch's mean loss. Unless it is finite, no partner is sent a gradient.</returns>
    public double Learn(long step, int[] rows, IReadOnlyList<PartnerInput> partners, Mpi? workers = null)
    {
        foreach (Learner learner in Learners)
        {
            learner.Prepare(trains: true);
        }

        double loss = workers is null
            ? Differentiate(step, rows, partners, share: null)
            : DifferentiateTogether(step, rows, partners, workers);
        foreach (Learner learner in Learners)
        {
            learner.Step();
        }

        return loss;
    }

    /// <summary>The base model's [rows, width].</summary>
    public float[] Infer(int[] rows, Mpi? workers = null)
    {
        int[] own = workers is null ? rows : rows[ShareOf(rows, workers)];
        float[] cutLayer = own.Length == 0 ? [] : Own!.Infer(Own.Rows.Batch(own));
        return workers is null ? cutLayer : workers.GatherAll<float>(cutLayer);
    }

    /// <summary>The fuse model's pass as it is exported.</summary>
    public IForward Serving(int[] rows, float[]? own, IEnumerable<CutLayers> partners)
    {
        FuseLearner.Prepare(trains: false);
        return Fuse(rows.Length, Task.ServingHead(rows), own is null ? null : new(own), [.. partners]);
    }

    public float[] Output(IForward serving)
    {
        using var pass = new TorchPass(random: null) { Device = TorchRuntime.TypeOf(_job.Device) };
        float[] output = pass.Read(pass.Run(serving));
        return TensorPrimitives.IsNaNAny<float>(output) ? throw Divergence.Of("the scores stopped being finite") : output;
    }

    private static Range ShareOf(int[] rows, Mpi workers) =>
        (rows.Length * workers.Rank / workers.Count)..(rows.Length * (workers.Rank + 1) / workers.Count);

    private static int UsualDim(PartySpec party) =>
        party.Features.Select(feature => feature.Dim).DefaultIfEmpty(8).CountBy(dim => dim).MaxBy(dim => dim.Value).Key;

    /// <summary>The partners' gradients are put together from the shares, and sent when all have been exchanged.</summary>
    private double DifferentiateTogether(long step, int[] rows, IReadOnlyList<PartnerInput> partners, Mpi workers)
    {
        Range share = ShareOf(rows, workers);
        float[][] gradients =
        [
            .. partners.Zip(Plan.Partners, (partner, info) => new float[partner.Send is null ? 0 : rows.Length * info.CutWidth]),
        ];
        PartnerInput[] ofShare =
        [
            .. partners.Select(
                (partner, index) =>
                    partner with
                    {
                        Send = partner.Send is null
                            ? null
                            : gradient => gradient.CopyTo(gradients[index], share.Start.Value * Plan.Partners[index].CutWidth),
                    }
            ),
        ];
        float[] loss = [share.Start.Equals(share.End) ? 0 : (float)Differentiate(step, rows, ofShare, share)];
        GradientExchange.Sum(workers, Learners.SelectMany(learner => learner.Parameters), [loss, .. gradients]);
        foreach ((PartnerInput partner, float[] gradient) in partners.Zip(gradients).Where(_ => float.IsFinite(loss[0])))
        {
            partner.Send?.Invoke(gradient);
        }

        return loss[0];
    }

    /// <summary>Gathers the gradients of the batch, or of a share of it.</summary>
    private double Differentiate(long step, int[] rows, IReadOnlyList<PartnerInput> partners, Range? share)
    {
        (int first, int count) = (share ?? Range.All).GetOffsetAndLength(rows.Length);
        var dropout = new PartnerDropout(
            rows.Length,
            [.. partners.Select(partner => partner.Present)],
            _partnerDropout.At(step),
            _job.Training.PartnerDropout,
            share ?? Range.All
        );
        ITrainingHead head = Task.TrainingHead(
            dropout.WithCopies<int>(rows.AsSpan(first, count)),
            step,
            share is null ? null : dropout.WithAllCopies(rows)
        );
        using var pass = new TorchPass(_fuseDropout.At(step))
        {
            Device = TorchRuntime.TypeOf(_job.Device),
            Share = share is null ? null : new(dropout.Places),
        };

        // The base model runs while the partners compute.
        using TrainingPass? own = Own?.Forward(step, rows, share);
        float[] ownGradient = [];
        CutLayers? ownInput = own is null
            ? null
            : new(dropout.WithCopies<float>(own.CutLayer), Sink: gradient => ownGradient = dropout.Gather(gradient));
        Tensor output = pass.Run(Fuse(dropout.Places.Length, head, ownInput, [.. partners.Select(InputOf)]));
        (double loss, float[] lossGradient) = head.LossOf(pass.Read(output));
        if (double.IsFinite(loss))
        {
            pass.Backward(output, lossGradient);
            own?.Backward(ownGradient);
        }

        return loss;

        CutLayers InputOf(PartnerInput partner, int index)
        {
            int width = Plan.Partners[index].CutWidth;
            return new CutLayers(
                dropout.WithCopies<float>(partner.Receive().AsSpan(first * width, count * width)),
                dropout.PresenceOf(index),
                partner.Send is null ? null : gradient => partner.Send(dropout.Gather(gradient))
            );
        }
    }

    private (ItemAffinity, Func<int[], long[]>) ItemsOfOwnLog(ParameterSet parameters)
    {
        Catalogue catalogue = Catalogue.Of(Own!.Rows.Encoder)!;
        return (new ItemAffinity(parameters, Own.Model, catalogue), rows => Own.Rows.Batch(rows).Ids(catalogue.Target).ToArray());
    }

    private IForward Fuse(int rows, IHead head, CutLayers? own, CutLayers[] partners)
    {
        return _fuse.Of(
            own is null ? null : FeedOf(_job.LabelParty.Name, own),
            [
                .. Plan.Partners.Zip(partners, (info, partner) =>
                    (FeedOf(info.Name, partner), new Feed<float>(GraphNames.PresenceOf(info.Name), partner.Present!, [rows]))
                ),
            ],
            head
        );

        Feed<float> FeedOf(string party, CutLayers cut) =>
            new(GraphNames.CutLayerOf(party), cut.Values, [rows, cut.Values.Length / rows], cut.Sink);
    }
}
