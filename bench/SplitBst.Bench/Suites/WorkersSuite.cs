using SplitBst.Bench.Harness;
using SplitBst.Training;
using static SplitBst.Bench.Harness.Workbench;

namespace SplitBst.Bench.Suites;

/// <summary><c>timeline</c> on one worker and on two, each bound to a core. It needs Open MPI.</summary>
internal static class WorkersSuite
{
    private static readonly Setup[] Setups =
    [
        new(1, "one", "self"),
        new(2, "two, by shared memory", "vader,self"),
        new(2, "two, by TCP", "tcp,self"),
    ];

    public static void Run(Workbench bench)
    {
        string job = bench.Prepared("timeline");
        Figures[][] runs = bench.InTurns([.. Setups.Select(setup => (Func<Figures>)(() => Train(bench, job, setup)))]);
        double[] speeds = Array.ConvertAll(runs, own => Median(own.Select(run => run.RowsPerSecond)));
        Header("workers", "whole command, s", "training, rows/s", "against one", "test AUC", "exchanged in a step");
        foreach ((int index, Figures[] own) in runs.Index())
        {
            Row(
                Setups[index].Name,
                $"{Median(own.Select(run => run.Seconds)):F1}",
                $"{speeds[index]:N0} ({own.Min(run => run.RowsPerSecond):N0} to {own.Max(run => run.RowsPerSecond):N0})",
                $"{speeds[index] / speeds[0]:F2}",
                $"{own[0].Auc:F4}",
                own[0].Exchanged
            );
        }
    }

    private static Figures Train(Workbench bench, string job, Setup setup)
    {
        string[] launch = $"--allow-run-as-root --bind-to core --mca pml ob1 --mca btl {setup.Transports} -n {setup.Workers}".Split(' ');
        using Child run = new Child(
            "mpirun",
            bench.Root,
            [.. launch, "dotnet", Path.Combine(AppContext.BaseDirectory, "splitbst.dll"), "train", job, "--out", "workers"]
        ).Finish();
        TrainingResult result = bench.ResultIn("workers");
        double rows = run.Number(@"rows: ([\d,]+) train") * result.Epochs.Count;
        return new Figures(
            run.Seconds,
            rows / result.Epochs.Sum(epoch => epoch.Seconds),
            result.Test!.Auc,
            setup.Workers == 1 ? "" : run.See(@"exchanged ([\d,]+ kB)")
        );
    }

    private sealed record Setup(int Workers, string Name, string Transports);

    private sealed record Figures(double Seconds, double RowsPerSecond, double Auc, string Exchanged);
}
