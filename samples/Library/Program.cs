// Trains a job and scores its test rows. Its argument is the --out folder of 'splitbst demo'.
using SplitBst.Core.Jobs;
using SplitBst.Serving.Batch;
using SplitBst.Serving.Scoring;
using SplitBst.Training;

string data = Path.Combine(args[0], "data");
Job job = Job.Load(Path.Combine(data, "job.yaml"), "training.epochs=2");
TrainingResult result = Trainer.Train(job, "model", new TrainingOptions { Log = Console.Error.WriteLine });
Console.WriteLine($"test AUC {result.Test!.Auc:F3}");

using var scorer = new BatchScorer("model");
Dictionary<string, string> tables = new()
{
    ["alice"] = Path.Combine(data, "alice", "test.csv"),
    ["bob"] = Path.Combine(data, "bob", "customers.csv"),
};
foreach (Prediction prediction in scorer.Predict(tables).Take(3))
{
    Console.WriteLine($"score {prediction.Score:F3}");
}
