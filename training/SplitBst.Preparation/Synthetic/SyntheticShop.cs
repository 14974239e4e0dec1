using System.Globalization;
using System.Text;
using SplitBst.Core.Randomness;
using SplitBst.Core.Storage;
using SplitBst.Core.Tables;

namespace SplitBst.Preparation.Synthetic;

/// <summary>
/// A made-up shop for the demo and the tests. A purchase depends on the item, on whether its department suits the
/// customer's segment (which only bob knows), on the customer's plan (bob's too), and on the order
/// of the history: browsing from cheap items towards dear ones makes a purchase likelier, and the reverse less likely.
/// </summary>
internal static class SyntheticShop
{
    private const int Departments = 4;
    private const int Items = 24;
    private const int HistoryLength = 4;

    private static readonly string[] Segments = ["students", "families", "commuters", "retirees"];
    private static readonly string[] Plans = ["plan-basic", "plan-premium"];

    private static string JobText(int epochs) =>
        $$"""
            # A synthetic shop: every row is generated.
            name: synthetic-shop
            model: bst
            parties:
              alice:
                data: { train: alice/train.csv, test: alice/test.csv }
                label: { column: bought }
                features:
                  customer_id: { type: category, dim: 2, min_count: 50 }
                  item_id: { type: category, dim: 8, target: true }
                  viewed_item_ids: { type: sequence, length: 4, shares: item_id }
              bob:
                data: bob/customers.csv
                key: customer_id
                features:
                  segment: { type: category, dim: 4 }
                  plan: { type: category, dim: 4 }
            training: { epochs: {{epochs}}, batch_size: 128, learning_rate: 0.01, validation_fraction: 0.1 }

            """;

    /// <returns>The path of the job file.</returns>
    public static string Write(string folder, int rows = 30_000, int seed = 1, int epochs = 4)
    {
        var random = new SeededRandom(seed, "shop");
        double[] appeal = [.. Enumerable.Range(0, Items).Select(_ => random.NextGaussian() * 0.5)];
        (int Segment, int Plan)[] customers =
        [
            .. Enumerable.Range(0, Math.Max(10, rows / 15)).Select(_ => (random.Next(Segments.Length), random.Next(Plans.Length))),
        ];

        using var profiles = new TableWriter(Path.Combine(folder, "bob", "customers.csv"), "customer_id", "segment", "plan");
        for (int customer = 0; customer < customers.Length; customer++)
        {
            profiles.WriteRow(Id("customer", customer), Segments[customers[customer].Segment], Plans[customers[customer].Plan]);
        }

        string[] header = ["customer_id", "item_id", "viewed_item_ids", "bought"];
        using var train = new TableWriter(Path.Combine(folder, "alice", "train.csv"), header);
        using var test = new TableWriter(Path.Combine(folder, "alice", "test.csv"), header);
        for (int row = 0; row < rows; row++)
        {
            // A few regulars make many of the visits.
            int customer = (int)(Math.Pow(random.NextDouble(), 2) * customers.Length),
                item = random.Next(Items);
            int[] viewed =
            [
                .. Enumerable
                    .Range(0, random.NextDouble() < 0.85 ? HistoryLength : random.Next(HistoryLength))
                    .Select(_ => random.Next(Items)),
            ];
            double logit =
                appeal[item]
                - 1.4
                + (SameDepartment(item, customers[customer].Segment) * 2.5)
                + (customers[customer].Plan * 1.6)
                + (viewed.Length > 0 ? (viewed[^1] - viewed[0]) * 3.0 / Items : 0); // Prices rise with the item's number.
            bool bought = random.NextDouble() < 1 / (1 + Math.Exp(-logit));
            (row % 5 == 4 ? test : train).WriteRow(
                Id("customer", customer),
                Id("item", item),
                string.Join(',', viewed.Select(seen => Id("item", seen))),
                bought ? "1" : "0"
            );
        }

        profiles.Commit();
        train.Commit();
        test.Commit();
        string jobPath = Path.Combine(folder, "job.yaml");
        AtomicFile.Write(jobPath, Encoding.UTF8.GetBytes(JobText(epochs)));
        return jobPath;
    }

    private static int SameDepartment(int first, int second) => first % Departments == second % Departments ? 1 : 0;

    private static string Id(string kind, int number) => string.Create(CultureInfo.InvariantCulture, $"{kind}-{number + 1}");
}
