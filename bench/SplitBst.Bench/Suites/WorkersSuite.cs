using SplitBst.Bench.Harness;
using SplitBst.Training;
using static SplitBst.Bench.Harness.Workbench;

namespace SplitBst.Bench.Suites;

/// <summary><c>timeline</c> on one worker and on two, each bound to a core. It needs Open MPI.</summary>
internal static class WorkersSuite
{
    public static void Run(Workbench bench)
    {
        string job = bench.Prepared("timeline");
        Header("workers", "whole command, s", "training, rows/s", "test AUC", "exchanged in a step");
        foreach (
            (int workers, string name, string transports) in new[]
            {
                (1, "one", "self"),
                (2, "two, by shared memory", "vader,self"),
                (2, "two, by TCP", "tcp,self"),
            }
        )
        {
            string[] launch =
            [
                "--allow-run-as-root",
                "--bind-to",
                "core",
                "--mca",
                "pml",
                "ob1",
                "--mca",
                "btl",
                transports,
                "-n",
                $"{workers}",
            ];
            using Child run = new Child(
                "mpirun",
                bench.Root,
                [.. launch, "dotnet", Path.Combine(AppContext.BaseDirectory, "splitbst.dll"), "train", job, "--out", "workers"]
            ).Finish();
            TrainingResult result = bench.ResultIn("workers");
            double rows = run.Number(@"rows: ([\d,]+) train") * result.Epochs.Count;
            Row(
                name,
                $"{run.Seconds:F1}",
                $"{rows / result.Epochs.Sum(epoch => epoch.Seconds):N0}",
                $"{result.Test!.Auc:F4}",
                workers == 1 ? "" : run.See(@"exchanged ([\d,]+ kB)")
            );
        }
    }
}
