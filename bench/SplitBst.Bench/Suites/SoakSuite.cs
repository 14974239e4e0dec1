using SplitBst.Bench.Harness;
using static SplitBst.Bench.Harness.Workbench;

namespace SplitBst.Bench.Suites;

/// <summary>Memory over a million requests, and what overload does.</summary>
internal static class SoakSuite
{
    private const int MostRounds = 90;

    public static void Run(Workbench bench)
    {
        using var pair = new ServedPair(bench, "tutorial");
        string url = $"{pair.Alice.Address}/v1/predict";
        string[] bodies = ServedPair.TutorialRequests(bench);
        Header("requests so far", "alice", "bob");
        double sent = 0;
        for (int round = 0, shown = 0; sent < 1.25e6 && round < MostRounds; round++)
        {
            sent += Wrk.Post(bench, url, bodies, connections: 32, seconds: 5).AllAnswered().Requests;
            if ((int)(sent / 250_000) > shown)
            {
                shown++;
                Row($"{sent:N0}", $"{pair.Alice.Megabytes:F0} MB", $"{pair.Bob.Megabytes:F0} MB");
            }
        }

        Wrk flood = Wrk.Post(bench, url, bodies, connections: 1000, seconds: 10);
        Header("connections", "scored", "shed with 429 or 503", "other errors", "p99", "alice after it");
        Row(
            "1,000",
            $"{flood.Requests - flood.Shed:N0}",
            $"{flood.Shed:N0}",
            $"{flood.OtherErrors:N0}",
            $"{flood.P99Milliseconds:F0} ms",
            $"{pair.Alice.Megabytes:F0} MB"
        );
    }
}
