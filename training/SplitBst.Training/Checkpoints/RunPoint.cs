namespace SplitBst.Training.Checkpoints;

/// <summary>A run, and how many of its steps are done.</summary>
internal sealed record RunPoint(string RunId, long Step);
