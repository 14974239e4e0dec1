namespace SplitBst.Tests.Training.Tasks;

/// <summary>Visits with a label of each kind. Each depends on alice's item or price, and on bob's segment.</summary>
internal static class Visits
{
    public const string Bought = "{ column: action, name: bought, positive: buy }";
    public const string Spend = "{ column: spend, task: number }";
    public const string Calls = "{ column: calls, task: number, loss: poisson }";
    public const string Shelf = "{ column: shelf, task: classes }";
    public const string Returned = "{ column: returned, weight: 0.5 }";
    public const string All = $"[{Bought}, {Spend}, {Calls}, {Shelf}, {Returned}]";
    public const string Data = "--data alice=test.csv --data bob=bob.csv";

    private static readonly string[] Shelves = ["none", "=toys", "<b>books"];

    public static GeneratedJob Create(string label, int rows = 4000)
    {
        var job = new GeneratedJob(
            $$"""
            name: visits
            parties:
              alice:
                data: { train: train.csv, test: test.csv }
                label: {{label}}
                features:
                  item: { type: category, dim: 8, target: true }
                  price: { type: number, pieces: 8 }
                  noise: { type: category, dim: 4 }
              bob: { data: bob.csv, key: user, features: { segment: { type: category, dim: 4 } } }
            training: { epochs: 8, validation_fraction: 0.1, learning_rate: 0.01 }
            """
        );
        job.Write("bob.csv", "user,segment", 300, user => [$"u{user}", user % 3]);
        job.WriteSplits("user,item,price,noise,action,spend,calls,shelf,returned", rows, 1000, _ =>
        {
            (int user, int item, double price) = (job.Random.Next(300), job.Random.Next(10), job.Random.NextDouble());
            int segment = user % 3;
            bool buys = job.Label((0.6 * (item - 4.5)) + (2 * (segment - 1)));
            return
            [
                $"u{user}",
                $"i{item}",
                price,
                job.Random.Next(5),
                buys ? "buy"
                : job.Chance(0.5) ? "view"
                : "cart",
                Math.Round(5000 - (200 * item) + (600 * segment) + (100 * job.Random.NextGaussian())),
                Enumerable.Range(0, 40).Count(_ => job.Chance(0.01 + (0.1 * segment * price))),
                Shelves[job.Chance(0.9) ? (segment + (item / 5)) % 3 : job.Random.Next(3)],
                buys ? (job.Label(8 * (price - 0.5)) ? 1 : 0) : "",
            ];
        });
        return job;
    }

    public static Dictionary<string, string> TestFiles(this GeneratedJob job) =>
        new() { ["alice"] = job.Folder["test.csv"], ["bob"] = job.Folder["bob.csv"] };
}
