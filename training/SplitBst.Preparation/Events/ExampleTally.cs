using SplitBst.Core;
using SplitBst.Core.Events;
using SplitBst.Core.Jobs;
using SplitBst.Preparation.Profiling;

namespace SplitBst.Preparation.Events;

/// <summary>What a preparation wrote.</summary>
/// <param name="JobPath">The job file.</param>
/// <param name="SplitRows">Rows for training, validation and test.</param>
/// <param name="Positive">Rows with a positive label.</param>
/// <param name="Padded">Rows whose history is shorter than the longest.</param>
internal sealed record PreparedData(string JobPath, IReadOnlyList<int> SplitRows, int Positive, int Padded)
{
    public int Rows => SplitRows.Sum();

    /// <summary>The label is yes or no, without which <see cref="Positive"/> says nothing.</summary>
    public bool HasClasses { get; init; } = true;

    /// <summary>Writes the job file, and says where a different one that was there has been kept.</summary>
    public void Save(JobText job, Action<string>? log)
    {
        if (job.Save(JobPath) is { } earlier)
        {
            log?.Invoke($"warning: {JobPath} differed, and is kept as {earlier}");
        }
    }
}

internal sealed class ExampleTally(int historyLength)
{
    private readonly int[] _rows = new int[DataFiles.SplitNames.Count];
    private readonly int[] _positive = new int[DataFiles.SplitNames.Count];
    private int _padded;

    public void Add(Split split, Example example, bool isPositive)
    {
        _rows[(int)split]++;
        _positive[(int)split] += isPositive ? 1 : 0;
        _padded += example.History.Count < historyLength ? 1 : 0;
    }

    public void RequireBothClasses()
    {
        if (_positive[0] == 0 || _positive[0] == _rows[0])
        {
            throw new InputException(
                $"{_positive[0]} of the {_rows[0]} training examples would be positive, and both classes are needed. "
                    + "Check --positive-above or --positive against the outcomes; with --positive, a blank outcome is negative. "
                    + "A log that holds only positives needs no outcome, so --ignore that column."
            );
        }
    }

    public PreparedData Result(string jobPath) => new(jobPath, _rows, _positive.Sum(), _padded);
}
