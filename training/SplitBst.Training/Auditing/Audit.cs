using SplitBst.Core;
using SplitBst.Core.Bundles;
using SplitBst.Core.Jobs;
using SplitBst.Core.Privacy;
using SplitBst.Core.Storage;
using SplitBst.Training.Checkpoints;
using SplitBst.Training.Data;
using SplitBst.Training.Loop;
using SplitBst.Training.Parties;
using SplitBst.Training.Partnering;

namespace SplitBst.Training.Auditing;

/// <summary>One training of a job, and what leaked in it.</summary>
/// <param name="Level">Which protection it had.</param>
/// <param name="TestAuc">The model's, if the job has test rows.</param>
/// <param name="ValidationAuc">The model's, if the job has validation rows.</param>
/// <param name="Partners">Every single figure.</param>
internal sealed record AuditRun(string Level, double? TestAuc, double? ValidationAuc, IReadOnlyList<PartnerLeak> Partners)
{
    /// <summary>The worst per-batch measure at any partner.</summary>
    public double GradientLeakAuc => Partners.Max(partner => partner.LabelsFromGradients.WorstPerBatch);

    /// <summary>The worst of all guesses at the labels that go beyond a partner's own features.</summary>
    public double WorstLeakAuc => Partners.Max(partner => Math.Max(partner.LabelsFromGradients.Worst, partner.LabelsFromRequests.Worst));

    internal double HeldOutAuc => TestAuc ?? ValidationAuc!.Value;
}

/// <summary>The job as it is, and for the plot the same job under each level of protection.</summary>
internal sealed record AuditResult(
    double? TestAuc,
    double? ValidationAuc,
    double WorstLeakAuc,
    double GradientLeakAuc,
    int KnownRows,
    IReadOnlyList<PartnerLeak> Partners,
    IReadOnlyList<AuditRun> LabelLevels,
    IReadOnlyList<AuditRun> FeatureLevels
);

/// <summary>Trains a job in one process, keeps no model, and measures what each side could learn from what it receives.</summary>
internal sealed class Audit(Job job, int knownRows, Action<string> log, CancellationToken cancellation)
{
    public const int DefaultKnownRows = 200;

    private const int SweptBottleneck = 4;

    private static readonly double[] SweptEpsilons = [32, 16, 8, 2];

    private readonly LabelData _data =
        job.Partners.Any() && job.HasHeldOutRows && job.HasOneBinaryLabel
            ? new LabelData(job)
            : throw new InputException(
                "An audit weighs leaks between parties against the model's quality. Give the job one label of yes or no, a partner, and a test file or validation rows."
            );

    /// <summary>The checkpoint version whose rules the runs follow.</summary>
    public int Version { get; init; } = Checkpoint.CurrentVersion;

    public AuditResult Run(bool sweeps)
    {
        using var spill = new Spill(Path.GetTempPath());
        (string Name, Job Job)[] labelLevels =
        [
            .. Enum.GetValues<ProtectionLevel>()
                .Where(_ => sweeps)
                .Select(level => (Core.Storage.StoredJson.Spell(level), job.With(LabelProtection.Of(level)))),
        ];
        (string Name, FeatureProtection? Protection)[] protections =
        [
            ("off", null),
            ($"bottleneck {SweptBottleneck}", new(SweptBottleneck)),
            .. SweptEpsilons.Select(epsilon =>
                (
                    FormattableString.Invariant($"epsilon {epsilon}"),
                    (FeatureProtection?)
                        new(
                            SweptBottleneck,
                            FeatureProtection.DefaultClip,
                            GaussianMechanism.MultiplierFor(epsilon, FeatureProtection.DefaultDelta)
                        )
                )
            ),
        ];
        (string Name, Job Job)[] featureLevels =
        [
            .. protections.Where(_ => sweeps).Select(level => (level.Name, job.With(level.Protection))),
        ];

        // Levels with the same protection share one run.
        (string Name, Job Job)[] distinct =
        [
            .. labelLevels.Concat(featureLevels).Prepend((Name: "as set", Job: job)).DistinctBy(level => ProtectionOf(level.Job)),
        ];
        Dictionary<string, AuditRun> runs;
        try
        {
            runs = distinct
                .AsParallel()
                .WithDegreeOfParallelism(Math.Min(4, Environment.ProcessorCount))
                .ToDictionary(level => ProtectionOf(level.Job), level => Train(level.Name, level.Job));
        }
        catch (AggregateException error)
        {
            System.Runtime.ExceptionServices.ExceptionDispatchInfo.Throw(error.InnerExceptions[0]);
            throw;
        }

        AuditRun own = runs[ProtectionOf(job)];
        return new AuditResult(
            own.TestAuc,
            own.ValidationAuc,
            own.WorstLeakAuc,
            own.GradientLeakAuc,
            knownRows,
            own.Partners,
            RunsOf(labelLevels),
            RunsOf(featureLevels)
        );

        AuditRun[] RunsOf((string Name, Job Job)[] levels) =>
            Array.ConvertAll(levels, level => runs[ProtectionOf(level.Job)] with { Level = level.Name });
    }

    private static string ProtectionOf(Job variant) =>
        $"{variant.LabelProtection} {string.Join(' ', variant.Partners.Select(partner => partner.Protection))}";

    private AuditRun Train(string level, Job variant)
    {
        DirectoryInfo folder = Directory.CreateTempSubdirectory("splitbst-audit-");
        try
        {
            using var output = new ModelFolder(folder.FullName, [variant.LabelParty.Name]);
            LocalPartner[] partners = [.. variant.Partners.Select(spec => new LocalPartner(variant, spec, output, _ => { }))];
            PartnerJoin[] joins =
            [
                .. variant.Partners.Zip(partners, (spec, partner) =>
                    PartnerJoin
                        .OfAsync(variant, spec, partner, partner.OpenAsync(null, cancellation).Result, _data, _ => { }, cancellation)
                        .GetAwaiter()
                        .GetResult()
                ),
            ];
            if (variant.LabelProtection.Sealed)
            {
                joins = Calls.All(joins.Select(join => join.SealAsync("audit", variant.Link, _ => { }, cancellation)));
            }
            var plan = new RunPlan(variant, _data, joins, new RunBasis(SecretRandom.NewSecret(), Version));
            RowSplits splits = plan.Splits;
            PartnerAudit[] audits = [.. joins.Select(join => new PartnerAudit(join.Rows, plan, knownRows))];
            var network = new SplitNetwork(
                variant,
                plan,
                [.. joins.Zip(audits, (join, audit) => join with { Tap = audit })],
                new RunPoint("audit", 0),
                _ => { },
                cancellation
            );
            new EpochLoop(variant, network, plan, new TrainingOptions()).RunToEnd(cancellation);
            network.Export("audit");

            // As a real run does for its figures, which the partners see too.
            network.Measure(splits.Train);

            var run = new AuditRun(
                level,
                AucOf(splits.Test),
                AucOf(splits.Validation),
                [.. audits.Zip(partners, (audit, partner) => audit.Result(partner, variant.Link))]
            );
            log(FormattableString.Invariant($"trained with protection '{level}': AUC {run.HeldOutAuc:F4}"));
            return run;

            double? AucOf(int[] rows) => rows.Length == 0 ? null : network.Measure(rows).Auc;
        }
        finally
        {
            folder.Delete(recursive: true);
        }
    }
}
