using System.Diagnostics;
using SplitBst.Core.Evaluation;
using SplitBst.Core.Jobs;
using SplitBst.Core.Storage;
using SplitBst.Training.Checkpoints;
using SplitBst.Training.Data;
using SplitBst.Training.Parties;
using SplitBst.Training.Tasks;

namespace SplitBst.Training.Loop;

/// <summary>Runs the epochs, validates after each, and stops early when validation no longer improves.</summary>
internal sealed class EpochLoop(Job job, SplitNetwork network, RunPlan plan, TrainingOptions options)
{
    /// <summary>The pipeline empties after this many times its depth in steps.</summary>
    private const int FillsPerStretch = 32;

    private readonly TrainingSettings _settings = plan.Settings;
    private readonly RowSplits _splits = plan.Splits;
    private IStage _stage = network;

    public long Step { get; private set; }

    public LoopPosition Position { get; private set; } = new([], 0, 0, 0);

    /// <summary>The epoch whose weights are exported, from 1.</summary>
    public int ExportedEpoch => StopsEarly ? _stage.Stopping.BestEpoch(Fits) : Position.Epochs.Count;

    private bool StopsEarly => _settings.Patience > 0 && _splits.Validation.Length > 0;

    private bool IsFinished => Position.Epochs.Count == _settings.Epochs || (StopsEarly && _stage.Stopping.HasStalled(Fits));

    private ValidationFit[] Fits =>
        [.. Position.Epochs.Select(epoch => new ValidationFit(epoch.Validation!.Quality, epoch.Validation.Loss))];

    public void Restore(Checkpoint checkpoint) => (Step, Position) = (checkpoint.Step, checkpoint.Position!);

    /// <summary>
    /// Trains, yielding whenever no batch is in flight, which is when a checkpoint can be taken. Those moments depend
    /// on the settings alone, so a resumed run repeats an unbroken one.
    /// </summary>
    public IEnumerable<LoopPosition> Run()
    {
        if (plan.TrainsApart && Position.PartnersStep is null)
        {
            foreach (LoopPosition position in RunPartners())
            {
                yield return position;
            }

            Position = new LoopPosition([], 0, 0, 0, PartnersStep: Step);
        }

        if (plan.TrainsApart)
        {
            network.ExportPartnersAsync().GetAwaiter().GetResult();
        }

        network.ShareWith(options.Team);
        foreach (LoopPosition position in RunStage(network))
        {
            yield return position;
        }
    }

    public IEnumerable<string> Warnings()
    {
        if (
            Position.Epochs is [.., { Validation: { } before }, { Validation: { } last }]
            && ExportedEpoch == _settings.Epochs
            && last.Loss < 0.98 * before.Loss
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

    /// <summary>It ends on a checkpoint, which is the partners' last.</summary>
    private IEnumerable<LoopPosition> RunPartners()
    {
        if (network.Links.Any(link => link.Learns))
        {
            return RunStage(new PartnerStage(plan, network.Links.Where(link => link.Learns)));
        }

        Step = 1;
        return [Position];
    }

    private IEnumerable<LoopPosition> RunStage(IStage stage)
    {
        _stage = stage;
        int stretch = (int)
            Math.Min(int.MaxValue, (long)_settings.BatchSize * (job.Link.Pipeline == 1 ? 1 : job.Link.Pipeline * FillsPerStretch));
        while (!IsFinished)
        {
            Spill.Trim();
            ReadOnlyMemory<int> order = stage.OrderOf(Position.Epochs.Count + 1);
            while (order.Length - Position.RowsDone > stretch)
            {
                Train(order.Slice(Position.RowsDone, stretch).ToArray());
                yield return Position;
            }

            Train(order[Position.RowsDone..].ToArray());
            FinishEpoch();
            yield return Position;
        }
    }

    private void Train(int[] rows)
    {
        long clock = Stopwatch.GetTimestamp();
        foreach (
            PendingBatch batch in rows.Chunk(_settings.BatchSize).Select(chunk => _stage.Begin(Step++, chunk)).InFlight(job.Link.Pipeline)
        )
        {
            double loss = _stage.Learn(batch);
            long before = clock;
            clock = Stopwatch.GetTimestamp();
            Position = Position with
            {
                RowsDone = Position.RowsDone + batch.Rows.Length,
                LossSum = Position.LossSum + (loss * batch.Rows.Length),
                Seconds = Position.Seconds + Stopwatch.GetElapsedTime(before, clock).TotalSeconds,
            };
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
        Metrics? figures = _splits.Validation.Length == 0 ? null : _stage.Measure(_splits.Validation);
        var epoch = new EpochResult(Position.Epochs.Count + 1, Position.LossSum / Position.RowsDone, Position.Seconds, figures);
        Position = new LoopPosition([.. Position.Epochs, epoch], 0, 0, 0, Position.PartnersStep);
        if (StopsEarly && ExportedEpoch == epoch.Epoch)
        {
            _stage.KeepAsBest();
        }

        options.Log?.Invoke(
            FormattableString.Invariant(
                $"{_stage.EpochName} {epoch.Epoch}/{_settings.Epochs}: loss {epoch.Loss:F4}, {_splits.Train.Length / epoch.Seconds:N0} rows/s"
            )
                + (
                    epoch.Validation is { } validation
                        ? FormattableString.Invariant(
                            $", validation {validation.QualityName} {validation.Quality:F4}, {validation.LossName} {validation.Loss:F4}"
                        )
                        : ""
                )
        );
    }
}
