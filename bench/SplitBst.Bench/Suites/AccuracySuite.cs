using SplitBst.Bench.Harness;
using SplitBst.Training;
using static SplitBst.Bench.Harness.Workbench;

namespace SplitBst.Bench.Suites;

/// <summary>The jobs that <c>prepare movielens</c> writes, as means over seeds.</summary>
internal static class AccuracySuite
{
    private const string TutorialSettings = "training={epochs: 1, batch_size: 128, learning_rate: 0.01, shuffle: false}";

    public static void Run(Workbench bench)
    {
        Header("recipe", "settings", "model", "train AUC", "test AUC", "test log loss");
        (string Recipe, string Name, string[] Overrides)[] cases = [("tutorial", "as prepared", []), ("catalog", "as prepared", []), ("tutorial", "SplitRec's", [TutorialSettings])];
        foreach ((string recipe, string name, string[] overrides) in cases)
        {
            foreach (string model in new[] { "bst", "bst-plus" })
            {
                TrainingResult[] runs = bench.TrainSeeds(bench.Prepared(recipe), [.. overrides, $"model={model}"]);
                Row(recipe, name, model, $"{runs.Average(run => run.Train.Auc):F4}", $"{runs.Average(run => run.Test!.Auc):F4}", $"{runs.Average(run => run.Test!.LogLoss):F4}");
            }
        }
    }
}
