namespace SplitBst.Serving.Scoring;

/// <summary>What a model says for one of its tasks.</summary>
/// <param name="Score">The probability of a positive label, the number, or the probability of <see cref="Class"/>.</param>
public sealed record TaskPrediction(float Score)
{
    /// <summary>Of a task with classes: the likeliest.</summary>
    public string? Class { get; init; }

    /// <summary>Of a task with classes: each one's.</summary>
    public IReadOnlyDictionary<string, float>? Probabilities { get; init; }
}
