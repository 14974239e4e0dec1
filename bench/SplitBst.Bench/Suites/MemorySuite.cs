using SplitBst.Bench.Harness;
using static SplitBst.Bench.Harness.Workbench;

namespace SplitBst.Bench.Suites;

/// <summary>Resident memory of the tutorial job over epochs.</summary>
internal static class MemorySuite
{
    public static void Run(Workbench bench)
    {
        using Child training = bench.Start(
            $"train {bench.Prepared("tutorial")} --out memory --set training.epochs=12 --set training.patience=0"
        );
        double early = After(3),
            late = After(11);
        Header("after epoch 3", "after epoch 11", "ratio", "peak");
        Row($"{early:F0} MB", $"{late:F0} MB", $"{late / early:F2}", $"{training.Finish().PeakMegabytes:F0} MB");

        double After(int epoch)
        {
            training.See($"epoch {epoch}/12: loss");
            return training.Megabytes;
        }
    }
}
