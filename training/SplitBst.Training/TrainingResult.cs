using SplitBst.Core.Evaluation;

namespace SplitBst.Training;

/// <summary>What a run achieved. It is also the content of the label party's <c>metrics.json</c>.</summary>
public sealed record TrainingResult
{
    /// <summary>The version of this record's stored form.</summary>
    public int FormatVersion { get; init; } = 1;

    /// <summary>The id that all bundles of the run share, and that services report as the model version.</summary>
    public required string RunId { get; init; }

    /// <summary>The exported weights on the training rows.</summary>
    public required Metrics Train { get; init; }

    /// <summary>The exported weights on the validation rows, if there are any.</summary>
    public Metrics? Validation { get; init; }

    /// <summary>The exported weights on the test rows, if there are any.</summary>
    public Metrics? Test { get; init; }

    /// <summary>The epoch whose weights were exported, from 1.</summary>
    public required int ExportedEpoch { get; init; }

    /// <summary>Every epoch that ran.</summary>
    public required IReadOnlyList<EpochResult> Epochs { get; init; }
}

/// <summary>One epoch of a run.</summary>
/// <param name="Epoch">Its number, from 1.</param>
/// <param name="Loss">The mean loss while it trained, with dropout on.</param>
/// <param name="Seconds">The time that it trained, without validation.</param>
/// <param name="Validation">The validation rows after it, if there are any.</param>
public sealed record EpochResult(int Epoch, double Loss, double Seconds, Metrics? Validation = null);
