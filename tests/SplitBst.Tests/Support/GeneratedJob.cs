using System.Globalization;
using SplitBst.Core.Jobs;
using SplitBst.Core.Randomness;
using SplitBst.Training;

namespace SplitBst.Tests.Support;

/// <summary>Generated tables and a job file in a temporary folder.</summary>
internal sealed class GeneratedJob : IDisposable
{
    public GeneratedJob(string job) => Folder.Write("job.yaml", job);

    public Scratch Folder { get; } = new();

    public SeededRandom Random { get; } = new(1, "generated job");

    public List<string> Log { get; } = [];

    public bool Chance(double share) => Random.NextDouble() < share;

    public bool Label(double logit) => Chance(1 / (1 + Math.Exp(-logit)));

    public void Write(string file, string header, int rows, Func<int, object[]> row) =>
        Folder.Write(
            file,
            $"{header}\n"
                + string.Concat(
                    Enumerable
                        .Range(0, rows)
                        .Select(index =>
                            string.Join(',', row(index).Select(cell => Convert.ToString(cell, CultureInfo.InvariantCulture))) + "\n"
                        )
                )
        );

    /// <summary>Writes train.csv, and a test.csv of the rows that follow.</summary>
    public void WriteSplits(string header, int train, int test, Func<int, object[]> row)
    {
        Write("train.csv", header, train, row);
        Write("test.csv", header, test, index => row(train + index));
    }

    public Job Job(params string[] overrides) => SplitBst.Core.Jobs.Job.Load(Folder["job.yaml"], overrides);

    public TrainingResult Train(params string[] overrides) => Trainer.Train(Job(overrides), Folder["model"], new() { Log = Log.Add });

    public void Dispose() => Folder.Dispose();
}
