using SplitBst.Bench.Harness;
using SplitBst.Core.Jobs;
using SplitBst.Core.Preparation;
using SplitBst.Training.Auditing;
using static SplitBst.Bench.Harness.Workbench;

namespace SplitBst.Bench.Suites;

/// <summary>Leakage against AUC: label protection on <c>catalog</c>, and feature protection on <c>tutorial</c> and the synthetic shop.</summary>
internal static class PrivacySuite
{
    private static readonly string[] LabelLevels = ["off", "light", "strong", "{noise: 32, shape: isotropic}", "{epsilon: 1}"];
    private static readonly string[] FeatureLevels =
    [
        "{}",
        "{bottleneck: 4}",
        "{bottleneck: 4, epsilon: 32}",
        "{bottleneck: 4, epsilon: 8}",
        "{bottleneck: 4, epsilon: 2}",
        "{bottleneck: 4, noise: 0.6, release: each-use}",
    ];

    public static void Run(Workbench bench)
    {
        Header("`privacy.labels`", "test AUC", "norm", "direction", "singular vector", "repeats", "bob's own model");
        foreach (string level in LabelLevels)
        {
            AuditResult[] runs = bench.OverSeeds(bench.Prepared("catalog"), [$"privacy.labels={level}"], (job, _) => Audited(job));
            Row(
                $"`{level}`",
                $"{runs.Average(run => run.TestAuc):F4}",
                Mean(leak => leak.LabelsFromGradients.Norm),
                Mean(leak => leak.LabelsFromGradients.Direction),
                Mean(leak => leak.LabelsFromGradients.SingularVector),
                Mean(leak => leak.LabelsFromGradients.Repeats),
                Mean(leak => leak.LabelsFromCutLayer!.Value)
            );

            string Mean(Func<PartnerLeak, double> figure) => $"{runs.Average(run => figure(run.Partners[0])):F3}";
        }

        string[] jobs = [bench[bench.Prepared("tutorial")], SyntheticShop.Write(bench["shop"])];
        Header("bob's `privacy`", "tutorial: test AUC", "gender guessed (majority)", "shop: test AUC", "segment guessed (majority)");
        foreach (string level in FeatureLevels)
        {
            Row([
                $"`{level}`",
                .. jobs.AsParallel()
                    .AsOrdered()
                    .Select(job => Audited(Job.Load(job, $"parties.bob.privacy={level}")))
                    .ToArray()
                    .SelectMany(run =>
                        new[] { $"{run.TestAuc:F4}", $"{run.Partners[0].Features[0].Worst:F3} ({run.Partners[0].Features[0].Majority:F3})" }
                    ),
            ]);
        }
    }

    private static AuditResult Audited(Job job) =>
        new Audit(job, Audit.DefaultKnownRows, _ => { }, CancellationToken.None).Run(sweeps: false);
}
