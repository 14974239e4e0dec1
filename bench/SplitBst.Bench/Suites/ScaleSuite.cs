using SplitBst.Bench.Harness;
using SplitBst.Core.Randomness;
using static SplitBst.Bench.Harness.Workbench;

namespace SplitBst.Bench.Suites;

/// <summary>From a generated log to one trained epoch, at two sizes. It needs about 5 GB of disk.</summary>
internal static class ScaleSuite
{
    public static void Run(Workbench bench)
    {
        Header("events", "prepare", "train one epoch", "peak memory", "time against the first", "predict: rows, peak memory");
        double? first = null;
        foreach (int events in new[] { 1_000_000, 10_000_000 })
        {
            WriteLog(bench["events.csv"], events);
            using Child prepare = bench.Start("prepare events events.csv --positive-above 3 --partner bob=people.csv --out scale").Finish();
            using Child train = bench.Start("train scale/job.yaml --out scale-model --set training.epochs=1").Finish();
            using Child predict = bench
                .Start("predict scale-model --data alice=scale/alice/test.csv --data bob=people.csv --out scores.csv")
                .Finish();
            first ??= prepare.Seconds + train.Seconds;
            Row(
                $"{events:N0}",
                $"{prepare.Seconds:F0} s",
                $"{train.Seconds:F0} s",
                $"{Math.Max(prepare.PeakMegabytes, train.PeakMegabytes):N0} MB",
                $"{(prepare.Seconds + train.Seconds) / first:F1}",
                $"{events / 10:N0}, {predict.PeakMegabytes:F0} MB"
            );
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
                .Select(happening =>
                {
                    int user = random.Next(users),
                        item = (int)(Math.Pow(random.NextDouble(), 2) * 20_000);
                    return $"{user},{item},{1_600_000_000 + (happening * 3)},{1 + (item % 2) + (user % 7 / 4) + random.Next(3)}";
                })
                .Prepend("user_id,item_id,timestamp,rating")
        );
    }
}
