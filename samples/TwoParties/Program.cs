// Trains across two parties, each of which opens only its own table. Its argument is the --out folder of 'splitbst demo'.
// Here both are in one program, on loopback. Between machines, use https and set Cert and Trust in each side's options.
using SplitBst.Core.Jobs;
using SplitBst.Serving.Batch;
using SplitBst.Training;

string data = Path.Combine(args[0], "data");
string jobFile = Path.Combine(data, "job.yaml");

// At bob, the partner.
PartnerRun bob = await Trainer.StartPartnerAsync(
    Job.LoadAs(jobFile, "bob", "training.epochs=2"),
    new Uri("http://127.0.0.1:0"),
    "model",
    new TrainingOptions { Log = line => Console.Error.WriteLine($"bob: {line}") }
);

// At alice, who has the labels.
TrainingResult result = Trainer.Train(
    Job.LoadAs(jobFile, "alice", "training.epochs=2"),
    "model",
    new TrainingOptions
    {
        Peers = new Dictionary<string, Uri> { ["bob"] = bob.Address },
        Log = line => Console.Error.WriteLine($"alice: {line}"),
    }
);
await bob.Completion;
Console.WriteLine($"test AUC {result.Test!.Auc:F3}");

// Each side wrote its own bundle. Only a trial has both in one place.
using var scorer = new BatchScorer("model");
Dictionary<string, string> tables = new()
{
    ["alice"] = Path.Combine(data, "alice", "test.csv"),
    ["bob"] = Path.Combine(data, "bob", "customers.csv"),
};
Console.WriteLine($"score {scorer.Predict(tables).First().Score:F3}");
