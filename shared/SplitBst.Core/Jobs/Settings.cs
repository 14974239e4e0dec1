using System.Text.Json.Serialization;

namespace SplitBst.Core.Jobs;

internal sealed record TransformerSettings
{
    public int? Heads { get; init; }

    public int Layers { get; init; } = 1;

    public int? FeedForward { get; init; }

    public double Dropout { get; init; } = 0.1;

    public int HeadsFor(int width) =>
        Heads
        ?? (
            width % 2 == 0 ? 2
            : width % 3 == 0 ? 3
            : 1
        );

    public int FeedForwardFor(int width) => FeedForward ?? 2 * width;
}

internal sealed record FuseSettings
{
    public IReadOnlyList<int> Hidden { get; init; } = [64];
}

internal sealed record TrainingSettings
{
    public int Epochs { get; init; } = 3;

    public int BatchSize { get; init; } = 128;

    public double LearningRate { get; init; } = 0.003;

    /// <summary>The steps over which the learning rate halves; null keeps it constant.</summary>
    public int? HalfLife { get; init; }

    public bool Shuffle { get; init; } = true;

    public int Seed { get; init; } = 1234;

    public double ValidationFraction { get; init; }

    public int Patience { get; init; } = 2;

    public double IdDropout { get; init; } = 0.01;

    public double PartnerDropout { get; init; } = 0.05;

    // The job leaves these to TrainingDefaults. Parties and checkpoints still compare the plain defaults above.
    [JsonIgnore]
    public bool FitsEpochs { get; init; }

    [JsonIgnore]
    public bool FitsBatchSize { get; init; }

    [JsonIgnore]
    public bool FitsPatience { get; init; }
}

internal enum Compression
{
    None,
    Fp16,
    Int8,
    TopK,
}

internal sealed record LinkSettings
{
    public Compression Compression { get; init; }

    public double TopKShare { get; init; } = 0.5;

    public int Pipeline { get; init; } = 1;
}

/// <summary>Times that each party chooses for itself, and that have no effect on the model.</summary>
internal sealed record Timeouts
{
    public TimeSpan CheckpointInterval { get; init; } = TimeSpan.FromSeconds(60);

    /// <summary>For the other side to appear at first.</summary>
    public TimeSpan Wait { get; init; } = TimeSpan.FromSeconds(600);

    /// <summary>For a peer that was lost to come back.</summary>
    public TimeSpan Timeout { get; init; } = TimeSpan.FromSeconds(30);
}
