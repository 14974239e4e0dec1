using SplitBst.Core.Evaluation;
using SplitBst.Training.Checking;
using SplitBst.Training.Data;
using SplitBst.Training.Model;
using SplitBst.Training.Reporting;

namespace SplitBst.Training.Tasks;

/// <summary>A label of yes or no. The head is one logit, and the output its probability.</summary>
internal sealed class BinaryTask(ParameterSet parameters, FuseModel fuse, LabelData data, BinaryLoss loss, int seed) : ITask
{
    private readonly Linear _logit = new(parameters, $"layer{fuse.Layers}", fuse.Width, 1);

    /// <summary>For a partner's own outcomes: what the item adds to the logit, and the items of some rows.</summary>
    public (ItemAffinity Affinity, Func<int[], long[]> Of)? Items { get; init; }

    public long[] OutputShape => [];

    /// <summary>The most that one row can change the AUC.</summary>
    public double ToleranceOn(int[] rows)
    {
        int positives = rows.Count(row => data.Labels[row]);
        return 1.0 / Math.Max(1, Math.Min(positives, rows.Length - positives));
    }

    public ITrainingHead TrainingHead(int[] rows, long step) => new Logits(this, loss, rows);

    public IHead ServingHead(int[] rows) => new Probabilities(this, rows);

    public Metrics Measure(int[] rows, Scorer score) => Metrics.Of(ScoresOf(rows, score), data.LabelsOf(rows));

    public Assessment Assess(RowSplits splits, Scorer score, Scorer? alone)
    {
        List<Metrics?> figures = [];
        List<TrivialBaseline> baselines = [];
        TrivialBaselines? rules = null;
        (string Name, int[] Rows, float[] Scores) last = ("", [], []);
        foreach ((string name, int[] rows) in splits.ByName())
        {
            float[] scores = ScoresOf(rows, score);
            figures.Add(rows.Length == 0 ? null : Metrics.Of(scores, data.LabelsOf(rows)));
            last = rows.Length == 0 ? last : (name, rows, scores);
            if (rows.Length > 0 && rows != splits.Train)
            {
                rules ??= new TrivialBaselines(data, splits.Train);
                baselines.AddRange(rules.On(name, rows));
            }
        }

        var heldOut = HeldOut.Of(last.Name, last.Rows, last.Scores, data, splits.Train);
        double auc = figures.Last(split => split is not null)!.Auc;
        return new Assessment(figures, new BinaryReport(heldOut))
        {
            Baselines = baselines,
            Lift = alone is null ? null : heldOut.LiftOver(ScoresOf(last.Rows, alone), seed),
            Doubts = rules is null
                ? []
                : [.. TrivialBaselines.Doubts(last.Name, auc, heldOut.Labels, baselines.Where(rule => rule.Split == last.Name))],
        };
    }

    private static float[] ScoresOf(int[] rows, Scorer score) => [.. score(rows).SelectMany(batch => batch.Output)];

    /// <returns>[batch]</returns>
    private T LogitsOf<T>(IModelOps<T> ops, T? own, T hidden, int[] rows)
    {
        T logits = _logit.Forward(ops, hidden);
        return ops.Reshape(Items is { } items ? ops.Add(logits, items.Affinity.Forward(ops, own!, items.Of(rows))) : logits);
    }

    private sealed class Logits(BinaryTask task, BinaryLoss loss, int[] rows) : ITrainingHead
    {
        public T Forward<T>(IModelOps<T> ops, T? own, T hidden) => task.LogitsOf(ops, own, hidden, rows);

        public (double Loss, float[] Gradient) LossOf(float[] output) => loss.Of(output, rows);
    }

    private sealed class Probabilities(BinaryTask task, int[] rows) : IHead
    {
        public T Forward<T>(IModelOps<T> ops, T? own, T hidden) => ops.Sigmoid(task.LogitsOf(ops, own, hidden, rows));
    }
}
