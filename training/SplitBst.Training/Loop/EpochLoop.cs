using System.Diagnostics;
using SplitBst.Core.Evaluation;
using SplitBst.Core.Jobs;
using SplitBst.Core.Randomness;
using SplitBst.Training.Data;

namespace SplitBst.Training.Loop;

/// <summary>Runs the epochs, validates after each, and stops early when validation no longer improves.</summary>
internal sealed class EpochLoop(TrainingSettings settings, SplitNetwork network, LabelData data, RowSplits splits, TrainingOptions options)
{
    private readonly List<EpochResult> _epochs = [];
    private long _step;

    public IReadOnlyList<EpochResult> Epochs => _epochs;

    /// <summary>The epoch whose weights are exported, from 1.</summary>
    public int ExportedEpoch => StopsEarly ? _epochs.MaxBy(epoch => epoch.Validation!.Auc)?.Epoch ?? 0 : _epochs.Count;

    private bool StopsEarly => settings.Patience > 0 && splits.Validation.Length > 0;

    public void Run(CancellationToken cancellation)
    {
        while (_epochs.Count < settings.Epochs && !(StopsEarly && _epochs.Count - ExportedEpoch >= settings.Patience))
        {
            int epoch = _epochs.Count + 1;
            long started = Stopwatch.GetTimestamp();
            double loss = Train(epoch, started, cancellation);
            double seconds = Stopwatch.GetElapsedTime(started).TotalSeconds;
            Metrics? validation = splits.Validation.Length == 0 ? null : Evaluate(splits.Validation);
            _epochs.Add(new EpochResult(epoch, loss, seconds, validation));
            if (StopsEarly && ExportedEpoch == epoch)
            {
                network.KeepAsBest();
            }

            options.Log?.Invoke(FormattableString.Invariant($"epoch {epoch}/{settings.Epochs}: loss {loss:F4}, {splits.Train.Length / seconds:N0} rows/s")
                + (validation is null ? "" : FormattableString.Invariant($", validation AUC {validation.Auc:F4}, log loss {validation.LogLoss:F4}")));
        }
    }

    public Metrics Evaluate(int[] rows) => Metrics.Of(network.Score(rows), data.LabelsOf(rows));

    /// <returns>The mean loss.</returns>
    private double Train(int epoch, long started, CancellationToken cancellation)
    {
        int[] order = [.. splits.Train];
        if (settings.Shuffle)
        {
            new SeededRandom(settings.Seed, "order").At(epoch).Shuffle<int>(order);
        }

        double lossSum = 0;
        int done = 0;
        foreach (int[] rows in order.Chunk(settings.BatchSize))
        {
            cancellation.ThrowIfCancellationRequested();
            lossSum += network.Learn(network.Begin(_step++, rows)) * rows.Length;
            done += rows.Length;
            options.Progress?.Invoke(new TrainingProgress(epoch, settings.Epochs, done, order.Length, lossSum / done, done / Stopwatch.GetElapsedTime(started).TotalSeconds));
        }

        return lossSum / done;
    }
}
