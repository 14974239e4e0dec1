using SplitBst.Core.Jobs;
using SplitBst.Core.Privacy;
using SplitBst.Core.Randomness;
using SplitBst.Core.Storage;
using SplitBst.Training.Checkpoints;
using SplitBst.Training.Data;
using SplitBst.Training.Parties;
using SplitBst.Training.Privacy;

namespace SplitBst.Training.Loop;

/// <summary>What the label party settles before the first step: the rows, their labels and order, and how long to train.</summary>
internal sealed class RunPlan
{
    /// <summary>Set where labels are protected. The partners know the seed, so it must decide nothing that they can observe.</summary>
    private readonly SecretRandom? _secret;

    /// <summary>Each epoch's order takes the place of the last, since a spill frees nothing.</summary>
    private Memory<int> _order;

    public RunPlan(Job job, LabelData data, IReadOnlyList<PartnerJoin> joins, RunBasis basis)
    {
        (Data, Basis) = (data, basis);

        Labels = new NoisyLabels(job.LabelProtection, data.Labels, basis.Secret);
        bool protects = !basis.IsVersion1 && job.LabelProtection.IsNoisy;
        _secret = protects ? new SecretRandom(basis.Secret) : null;
        TrainsApart = !basis.IsVersion1 && joins.Count > 0 && !job.LabelProtection.Sealed && (protects || joins.All(join => join.IsFrozen));

        OwnFlip = TrainsApart ? 1 : 0;
        var draw = HoldOutDraw.Seeded(job, basis.IsVersion1 ? null : Labels.Flipped);
        if (_secret is not null)
        {
            draw = draw with { Shuffle = rows => _secret.Shuffle<int>(SecretRandom.Context("validation", 0), rows) };
        }

        Splits = RowSplits.Of(job, data, row => joins.All(join => join.Rows.Keeps(row)), draw);
        Settings = basis.IsVersion1 ? job.Training : TrainingDefaults.Fit(job.Training, Splits.Train.Length, Splits.Validation.Length > 0);
    }

    public LabelData Data { get; }

    public NoisyLabels Labels { get; }

    /// <summary>
    /// The flip of the labels that the label party's models learn from, if any. Partners that were trained first have learnt their flips by heart, and a fuse
    /// model that saw the same flips would trust them too much. These never leave the label party.
    /// </summary>
    public int? OwnFlip { get; private set; }

    public RunBasis Basis { get; }

    /// <summary>Of the party's data and settings, which its other workers must share.</summary>
    public Dictionary<string, string> Fingerprint { get; init; } = [];

    public RowSplits Splits { get; }

    /// <summary>The job's, with what it leaves unset fitted to the rows.</summary>
    public TrainingSettings Settings { get; }

    public int StepsPerEpoch => (Splits.Train.Length + Settings.BatchSize - 1) / Settings.BatchSize;

    /// <summary>The partners finish their models first. The label party then trains its own on their cut layers, and sends nothing more.</summary>
    public bool TrainsApart { get; private set; }

    /// <summary>The same rows for the label party alone, which has no one to hide its labels from.</summary>
    public RunPlan Alone()
    {
        var alone = (RunPlan)MemberwiseClone();
        (alone.OwnFlip, alone.TrainsApart) = (null, false);
        return alone;
    }

    /// <summary>The order of an epoch that a partner takes part in.</summary>
    /// <param name="epoch">From 1.</param>
    public ReadOnlyMemory<int> SharedOrder(int epoch)
    {
        if (_secret is null)
        {
            return SeededOrder(epoch);
        }

        Memory<int> order = Unshuffled();
        _secret.Shuffle<int>(SecretRandom.Context("order", epoch), order.Span);
        return order;
    }

    /// <summary>The order that follows from the settings, which every party knows.</summary>
    /// <param name="epoch">From 1.</param>
    public ReadOnlyMemory<int> SeededOrder(int epoch)
    {
        Memory<int> order = Unshuffled();
        ShuffleBySeed(epoch, order.Span);
        return order;
    }

    /// <summary>Puts a copy of the training rows in that order.</summary>
    public void ShuffleBySeed(int epoch, Span<int> rows)
    {
        if (Settings.Shuffle)
        {
            new SeededRandom(Settings.Seed, "order").At(epoch).Shuffle(rows);
        }
    }

    private Memory<int> Unshuffled()
    {
        _order = _order.IsEmpty ? Spill.Allocate<int>(Splits.Train.Length) : _order;
        Splits.Train.CopyTo(_order);
        return _order;
    }
}
