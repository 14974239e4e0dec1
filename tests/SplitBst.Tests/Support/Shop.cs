using SplitBst.Core.Jobs;
using SplitBst.Preparation.Synthetic;
using SplitBst.Serving.Batch;
using SplitBst.Serving.Scoring;
using SplitBst.Training;

namespace SplitBst.Tests.Support;

/// <summary>The synthetic shop in a temporary folder.</summary>
internal sealed class Shop : IDisposable
{
    public const string DataArguments = "--data alice=alice/test.csv --data bob=bob/customers.csv";

    public Shop(int rows = 2000) => SyntheticShop.Write(Folder.Root, rows);

    public Scratch Folder { get; } = new();

    public Dictionary<string, string> TestFiles => new() { ["alice"] = Folder["alice/test.csv"], ["bob"] = Folder["bob/customers.csv"] };

    /// <summary>The test rows as a request holds them.</summary>
    public List<Dictionary<string, object>> TestRows() =>
        [
            .. File.ReadLines(Folder["alice/test.csv"])
                .Skip(1)
                .Select(line => line.Replace("\"", "").Split(','))
                .Select(cells => new Dictionary<string, object>
                {
                    ["customer_id"] = cells[0],
                    ["item_id"] = cells[1],
                    ["viewed_item_ids"] = cells[2..^1].Where(item => item.Length > 0).ToArray(),
                }),
        ];

    public Job Job(params string[] overrides) => SplitBst.Core.Jobs.Job.Load(Folder["job.yaml"], overrides);

    public TrainingResult Train(string output = "model", params string[] overrides) => Trainer.Train(Job(overrides), Folder[output]);

    public Prediction[] Predict(string model = "model")
    {
        using var scorer = new BatchScorer(Folder[model]);
        return [.. scorer.Predict(TestFiles)];
    }

    public float[] Scores(string model = "model") => [.. Predict(model).Select(prediction => prediction.Score)];

    public Task<Outcome> RunAsync(string commandLine) => ChildProcess.RunAsync(Folder.Root, commandLine);

    public void Dispose() => Folder.Dispose();
}
