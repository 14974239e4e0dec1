namespace SplitBst.Core.Jobs;

/// <summary>Training settings that fit the number of training rows.</summary>
internal static class TrainingDefaults
{
    /// <summary>The <c>training</c> line of a job file that is being written.</summary>
    public static string Line(long rows, bool hasValidation) =>
        $"training: {{ epochs: 10, patience: 2, batch_size: {(rows < 200_000 ? 128 : 1024)}, learning_rate: 0.003{(hasValidation || rows < 200 ? "" : ", validation_fraction: 0.1")} }}";
}
