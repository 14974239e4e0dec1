using System.Diagnostics;
using SplitBst.Core.Evaluation;
using SplitBst.Core.Jobs;
using SplitBst.Training.Checkpoints;
using SplitBst.Training.Data;

namespace SplitBst.Training.Loop;

/// <summary>Runs the epochs, validates after each, and stops early when validation no longer improves.</summary>
internal sealed class EpochLoop(Job job, SplitNetwork network, RunPlan plan, TrainingOptions options)
{
    /// <summary>The pipeline empties after this many times its depth in steps.</summary>
    private const int FillsPerStretch = 32;

    private readonly TrainingSettings _settings = plan.Settings;
    private readonly RowSplits _splits = plan.Splits;
    private readonly EarlyStopping _stopping = new(
        plan.Settings.Patience,
        plan.Basis.IsVersion1 ? null : EarlyStopping.ToleranceFor(plan.Data.LabelsOf(plan.Splits.Validation))
    );

    public long Step { get; private set; }

    public LoopPosition Position { get; private set; } = new([], 0, 0, 0);

    /// <summary>The epoch whose weights are exported, from 1.</summary>
    public int ExportedEpoch => StopsEarly ? _stopping.BestEpoch(Fits) : Position.Epochs.Count;

    private bool StopsEarly => _settings.Patience > 0 && _splits.Validation.Length > 0;

    private bool IsFinished => Position.Epochs.Count == _settings.Epochs || (StopsEarly && _stopping.HasStalled(Fits));

    private ValidationFit[] Fits =>
        [.. Position.Epochs.Select(epoch => new ValidationFit(epoch.Validation!.Auc, epoch.Validation.LogLoss))];

    public void Restore(Checkpoint checkpoint) => (Step, Position) = (checkpoint.Step, checkpoint.Position!);

    /// <summary>
    /// Trains, yielding whenever no batch is in flight, which is when a checkpoint can be taken. Those moments depend
    /// on the settings alone, so a resumed run repeats an unbroken one.
    /// </summary>
    public IEnumerable<LoopPosition> Run()
    {
        int stretch = (int)
            Math.Min(int.MaxValue, (long)_settings.BatchSize * (job.Link.Pipeline == 1 ? 1 : job.Link.Pipeline * FillsPerStretch));
        while (!IsFinished)
        {
            int[] order = plan.OrderOf(Position.Epochs.Count + 1);
            while (order.Length - Position.RowsDone > stretch)
            {
                Train(order.AsSpan(Position.RowsDone, stretch).ToArray());
                yield return Position;
            }

            Train(order[Position.RowsDone..]);
            FinishEpoch();
            yield return Position;
        }
    }

    public IEnumerable<string> Warnings()
    {
        if (
            Position.Epochs is [.., { Validation: { } before }, { Validation: { } last }]
            && ExportedEpoch == _settings.Epochs
            && last.LogLoss < 0.98 * before.LogLoss
        )
        {
            yield return $"the validation loss was still falling in the last of the {_settings.Epochs} epochs. Raise training.epochs.";
        }
    }

    public void RunToEnd(CancellationToken cancellation)
    {
        foreach (LoopPosition _ in Run())
        {
            cancellation.ThrowIfCancellationRequested();
        }
    }

    private void Train(int[] rows)
    {
        long clock = Stopwatch.GetTimestamp();
        foreach (
            PendingBatch batch in SplitNetwork.Pipeline(
                rows.Chunk(_settings.BatchSize).Select(chunk => network.Begin(Step++, chunk)),
                job.Link.Pipeline
            )
        )
        {
            double loss = network.Learn(batch);
            long before = clock;
            clock = Stopwatch.GetTimestamp();
            Position = new LoopPosition(
                Position.Epochs,
                Position.RowsDone + batch.Rows.Length,
                Position.LossSum + (loss * batch.Rows.Length),
                Position.Seconds + Stopwatch.GetElapsedTime(before, clock).TotalSeconds
            );
            options.Progress?.Invoke(
                new TrainingProgress(
                    Position.Epochs.Count + 1,
                    _settings.Epochs,
                    Position.RowsDone,
                    _splits.Train.Length,
                    Position.LossSum / Position.RowsDone,
                    Position.RowsDone / Position.Seconds
                )
            );
        }
    }

    private void FinishEpoch()
    {
        Metrics? figures =
            _splits.Validation.Length == 0 ? null : Metrics.Of(network.Score(_splits.Validation), plan.Data.LabelsOf(_splits.Validation));
        var epoch = new EpochResult(Position.Epochs.Count + 1, Position.LossSum / Position.RowsDone, Position.Seconds, figures);
        Position = new LoopPosition([.. Position.Epochs, epoch], 0, 0, 0);
        if (StopsEarly && ExportedEpoch == epoch.Epoch)
        {
            network.KeepAsBest();
        }

        options.Log?.Invoke(
            FormattableString.Invariant(
                $"epoch {epoch.Epoch}/{_settings.Epochs}: loss {epoch.Loss:F4}, {_splits.Train.Length / epoch.Seconds:N0} rows/s"
            )
                + (
                    epoch.Validation is { } validation
                        ? FormattableString.Invariant($", validation AUC {validation.Auc:F4}, log loss {validation.LogLoss:F4}")
                        : ""
                )
        );
    }
}
