using SplitBst.Bench.Harness;
using SplitBst.Core.Randomness;
using static SplitBst.Bench.Harness.Workbench;

namespace SplitBst.Bench.Suites;

/// <summary>From a generated log to one trained epoch, at three sizes. It needs about 25 GB of disk.</summary>
internal static class ScaleSuite
{
    public static void Run(Workbench bench)
    {
        Header(
            "events",
            "prepare",
            "train one epoch",
            "peak private memory of each",
            "time against the size before",
            "predict: rows, peak private memory"
        );
        double? before = null;
        foreach (int events in new[] { 1_000_000, 10_000_000, 30_000_000 })
        {
            WriteLog(bench["events.csv"], events);
            using Child prepare = bench.Start("prepare events events.csv --positive-above 3 --partner bob=people.csv --out scale").Finish();
            using Child train = bench.Start("train scale/job.yaml --out scale-model --set training.epochs=1").Finish();
            using Child predict = bench
                .Start("predict scale-model --data alice=scale/alice/test.csv --data bob=people.csv --out scores.csv")
                .Finish();

            Row(
                $"{events:N0}",
                $"{prepare.Seconds:F0} s",
                $"{train.Seconds:F0} s",
                $"{prepare.PeakPrivateMegabytes:N0} MB, {train.PeakPrivateMegabytes:N0} MB",
                $"{(prepare.Seconds + train.Seconds) / before:F1}",
                $"{events / 10:N0}, {predict.PeakPrivateMegabytes:F0} MB"
            );
            before = prepare.Seconds + train.Seconds;
            Directory.Delete(bench["scale"], recursive: true);
        }
    }

    /// <summary>A hundred events for each user, over 20,000 items.</summary>
    private static void WriteLog(string path, int events)
    {
        var random = new SeededRandom(1, "scale");
        int users = events / 100;
        File.WriteAllLines(
            Path.Combine(Path.GetDirectoryName(path)!, "people.csv"),
            Enumerable.Range(0, users).Select(user => $"{user},g{user % 7}").Prepend("user_id,segment")
        );
        File.WriteAllLines(
            path,
            Enumerable
                .Range(0, events)
                .Select(index =>
                {
                    int user = random.Next(users),
                        item = (int)(Math.Pow(random.NextDouble(), 2) * 20_000);
                    return $"{user},{item},{1_600_000_000 + (index * 3)},{1 + (item % 2) + (user % 7 / 4) + random.Next(3)}";
                })
                .Prepend("user_id,item_id,timestamp,rating")
        );
    }
}
