using SplitBst.Core;
using SplitBst.Core.Network;

namespace SplitBst.Training;

/// <summary>How a run reports and behaves, apart from what the job file says.</summary>
public sealed record TrainingOptions
{
    /// <summary>Receives one line for each event and warning.</summary>
    public Action<string>? Log { get; init; }

    /// <summary>Called on the training thread after every batch.</summary>
    public Action<TrainingProgress>? Progress { get; init; }

    /// <summary>Go on from the newest checkpoint that all parties have, or start afresh if there is none.</summary>
    public bool Resume { get; init; }

    /// <summary>Also train the label party alone, to measure what the partners add.</summary>
    public bool Baseline { get; init; }

    /// <summary>Where to train.</summary>
    public ComputeDevice Device { get; init; }

    /// <summary>Where each partner listens, when the label party runs alone.</summary>
    internal IReadOnlyDictionary<string, Uri> Peers { get; init; } = new Dictionary<string, Uri>();

    internal PartyTrust Trust { get; init; } = new();
}

/// <summary>How far the current epoch has come.</summary>
/// <param name="Epoch">The current epoch, from 1.</param>
/// <param name="Epochs">The most epochs that will run.</param>
/// <param name="RowsDone">Rows trained on in this epoch.</param>
/// <param name="Rows">Rows in an epoch.</param>
/// <param name="Loss">The mean loss of this epoch so far.</param>
/// <param name="RowsPerSecond">The speed of this epoch so far.</param>
public readonly record struct TrainingProgress(int Epoch, int Epochs, int RowsDone, int Rows, double Loss, double RowsPerSecond);
