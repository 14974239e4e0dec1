using System.Numerics;

namespace SplitBst.Core.Jobs;

/// <summary>Training settings that fit the number of training rows. A network needs steps, and a small table gives few in an epoch.</summary>
internal static class TrainingDefaults
{
    private const int StepsWithEarlyStopping = 3000;

    /// <summary>Few, since nothing then guards against overfitting.</summary>
    private const int StepsWithoutValidation = 150;

    /// <summary>Validation figures of a small table wander for about this many steps before they show a trend.</summary>
    private const int StepsOfPatience = 150;

    /// <summary>The <c>training</c> line of a job file that is being written.</summary>
    public static string Line(long rows, bool hasValidation)
    {
        double fraction =
            hasValidation || rows < 200 ? 0
            : rows < 2000 ? 0.2
            : 0.1;
        var unset = new TrainingSettings
        {
            FitsEpochs = true,
            FitsPatience = true,
            FitsBatchSize = rows < 200_000,
            BatchSize = rows < 200_000 ? 128 : 1024,
        };
        TrainingSettings fitted = Fit(unset, (long)(rows * (1 - fraction)), hasValidation || fraction > 0);
        string holdOut = fraction > 0 ? FormattableString.Invariant($", validation_fraction: {fraction}") : "";
        return $"training: {{ epochs: {fitted.Epochs}, patience: {fitted.Patience}, batch_size: {fitted.BatchSize}, learning_rate: 0.003{holdOut} }}";
    }

    /// <summary>The settings of a next-item job that is being written. They were chosen on validation rows.</summary>
    public static string[] NextItemLines(long rows)
    {
        ulong batchSize = Math.Clamp(BitOperations.RoundUpToPowerOf2((ulong)rows / 128), 32, 512);
        long halfLife = Math.Max(200, 3 * rows / (long)batchSize);
        return
        [
            "transformer: { dropout: 0.4 }",
            $"training: {{ epochs: 12, patience: 3, batch_size: {batchSize}, learning_rate: 0.006, half_life: {halfLife} }}",
        ];
    }

    /// <summary>Fills in what the job leaves unset. A batch never grows, since the partners hold it to the agreed size.</summary>
    public static TrainingSettings Fit(TrainingSettings settings, long rows, bool hasValidation)
    {
        int batchSize = settings.FitsBatchSize
            ? (int)Math.Clamp(BitOperations.RoundUpToPowerOf2((ulong)rows / 16), 16, (ulong)settings.BatchSize)
            : settings.BatchSize;
        double stepsPerEpoch = Math.Ceiling((double)Math.Max(1, rows) / batchSize);
        int epochs =
            hasValidation && settings.Patience > 0
                ? EpochsOf(StepsWithEarlyStopping, least: 10)
                : EpochsOf(StepsWithoutValidation, settings.Epochs);
        return settings with
        {
            BatchSize = batchSize,
            Epochs = settings.FitsEpochs ? epochs : settings.Epochs,
            Patience = settings.FitsPatience ? EpochsOf(StepsOfPatience, settings.Patience) : settings.Patience,
        };

        int EpochsOf(int steps, int least) => Math.Max(least, (int)Math.Min(100, Math.Ceiling(steps / stepsPerEpoch)));
    }
}
