using SplitBst.Bench.Harness;
using static SplitBst.Bench.Harness.Workbench;

namespace SplitBst.Bench.Suites;

/// <summary>The cost of training across processes, and what compression and pipelining buy, on <c>catalog</c>.</summary>
internal static class LinkSuite
{
    private const string OneEpoch = "--set training.epochs=1";
    private const string ThreeEpochs = "--set training.epochs=3 --set training.patience=0";
    private const string Pipelined = "link.pipeline=8";

    private static readonly TimeSpan RoundTrip = TimeSpan.FromMilliseconds(20);

    public static void Run(Workbench bench)
    {
        string job = bench.Prepared("catalog");
        double[] local = bench.Medians(() => Together(bench, job), () => Apart(bench, job, ThreeEpochs).Seconds);
        double[] distant = bench.Medians(
            () => Apart(bench, job, OneEpoch, RoundTrip).Seconds,
            () => Apart(bench, job, $"{OneEpoch} --set {Pipelined}", RoundTrip).Seconds
        );
        Header("an epoch", "seconds", "against", "seconds", "ratio");
        Row("two processes on loopback", $"{local[1]:F2}", "one process", $"{local[0]:F2}", $"{local[1] / local[0]:F2}");
        Row("20 ms round trip", $"{distant[0]:F1}", Pipelined, $"{distant[1]:F1}", $"{distant[0] / distant[1]:F1}");

        // One process gives the same model as two, so the seeds run there.
        Header("setting", "MB for one epoch and the export", "fold less", "test AUC", "AUC lost");
        (double Bytes, double Auc)? plain = null;
        foreach (
            string setting in new[]
            {
                "link.compression=none",
                "link.compression=fp16",
                "link.compression=int8",
                "link.compression=top-k",
                Pipelined,
            }
        )
        {
            (double bytes, double auc) = (
                Apart(bench, job, $"{OneEpoch} --set {setting}").Bytes,
                bench.TrainSeeds(job, setting).Average(run => run.Test!.Auc)
            );
            plain ??= (bytes, auc);
            Row(setting, $"{bytes / 1e6:F1}", $"{plain.Value.Bytes / bytes:F2}", $"{auc:F4}", $"{plain.Value.Auc - auc:F4}");
        }
    }

    /// <summary>The label party's whole command, from its start to its bundle.</summary>
    public static void RunSealed(Workbench bench)
    {
        const string Sealed = "--set privacy.labels=sealed";
        string job = bench.Prepared("tutorial");
        double[] seconds = bench.Medians(() => Apart(bench, job, Sealed, RoundTrip).Whole, () => Apart(bench, job, Sealed).Whole);
        Header("a sealed run of tutorial", "seconds", "against", "seconds", "ratio");
        Row("20 ms round trip", $"{seconds[0]:F1}", "loopback", $"{seconds[1]:F1}", $"{seconds[0] / seconds[1]:F2}");
    }

    private static double Together(Workbench bench, string job)
    {
        using Child both = bench.Start($"train {job} --out link {ThreeEpochs}").Finish();
        return EpochSeconds(bench);
    }

    private static (double Seconds, double Bytes, double Whole) Apart(
        Workbench bench,
        string job,
        string settings,
        TimeSpan? roundTrip = null
    )
    {
        using Child bob = bench.Start($"party {job} --as bob --listen http://127.0.0.1:0 --out link {settings}");
        using DelayProxy? proxy = roundTrip is null ? null : new DelayProxy(bob.Address, roundTrip.Value);
        using Child alice = bench
            .Start($"train {job} --as alice --peer bob={proxy?.Address ?? bob.Address} --out link {settings}")
            .Finish();
        bob.Finish();
        return (EpochSeconds(bench), alice.Number(@"sent ([\d,]+) bytes") + alice.Number(@"received ([\d,]+)"), alice.Seconds);
    }

    private static double EpochSeconds(Workbench bench) => Median(bench.ResultIn("link").Epochs.Select(epoch => epoch.Seconds));
}
