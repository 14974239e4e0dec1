using System.Text.Json.Serialization;
using SplitBst.Core.Evaluation;

namespace SplitBst.Training;

/// <summary>What a run achieved. It is also the content of the label party's <c>metrics.json</c>.</summary>
public sealed record TrainingResult
{
    /// <summary>The version of this record's stored form.</summary>
    public int FormatVersion { get; init; } = 1;

    /// <summary>The id that all bundles of the run share, and that services report as the model version.</summary>
    public required string RunId { get; init; }

    /// <summary>The exported weights on the training rows.</summary>
    public required Metrics Train { get; init; }

    /// <summary>The exported weights on the validation rows, if there are any.</summary>
    public Metrics? Validation { get; init; }

    /// <summary>The exported weights on the test rows, if there are any.</summary>
    public Metrics? Test { get; init; }

    /// <summary>What the partners add, if a baseline was trained.</summary>
    public PartnerLift? Lift { get; init; }

    /// <summary>Rules that need no model, on the validation and the test rows.</summary>
    public IReadOnlyList<TrivialBaseline> Baselines { get; init; } = [];

    /// <summary>Reasons to doubt the figures.</summary>
    public IReadOnlyList<string> Warnings { get; init; } = [];

    /// <summary>The epoch whose weights were exported, from 1.</summary>
    public required int ExportedEpoch { get; init; }

    /// <summary>Every epoch that ran.</summary>
    public required IReadOnlyList<EpochResult> Epochs { get; init; }

    internal (string Name, Metrics? Metrics)[] BySplit => [("train", Train), ("validation", Validation), ("test", Test)];

    /// <summary>The test rows, else the validation rows, else the training rows.</summary>
    internal (string Split, Metrics Figures) Headline => BySplit.Last(split => split.Metrics is not null)!;
}

/// <summary>A rule that needs no model, fitted on the training rows.</summary>
/// <param name="Name"><c>item_rate</c>, <c>item_popularity</c>, <c>in_history</c>, <c>user_rate</c> or <c>best_column</c>.</param>
/// <param name="Description">The rule in words.</param>
/// <param name="Split">The rows on which it is measured: validation or test.</param>
/// <param name="Auc">Its AUC on them.</param>
public sealed record TrivialBaseline(string Name, string Description, string Split, double Auc);

/// <summary>The gain in AUC over the label party trained alone.</summary>
/// <param name="Split">The rows on which it is measured: test, or else validation.</param>
/// <param name="BaselineAuc">The label party alone.</param>
/// <param name="Gain">The job's AUC less that.</param>
/// <param name="Low">The lower end of the gain's 95% bootstrap interval.</param>
/// <param name="High">Its upper end.</param>
public sealed record PartnerLift(string Split, double BaselineAuc, double Gain, double Low, double High)
{
    /// <summary>Runs with different seeds differ by about this much in AUC, which resampling rows does not show.</summary>
    internal const double SeedSpread = 0.003;

    /// <summary>And by about this share of a hit rate.</summary>
    private const double RankingSeedSpread = 0.03;

    /// <summary>Of a next-item model: the lift in the hit rate at 10.</summary>
    [JsonPropertyName("hit_rate_at_10")]
    public FigureLift? HitRateAt10 { get; init; }

    /// <summary>And in the NDCG at 10.</summary>
    [JsonPropertyName("ndcg_at_10")]
    public FigureLift? NdcgAt10 { get; init; }

    /// <summary>And in the mean reciprocal rank.</summary>
    public FigureLift? Mrr { get; init; }

    /// <summary>And in <see cref="Metrics.HitRateAt10Of1000"/>.</summary>
    [JsonPropertyName("hit_rate_at_10_of_1000")]
    public FigureLift? HitRateAt10Of1000 { get; init; }

    internal string Describe() =>
        HitRateAt10 is { } hits
            ? Describe("hit rate at 10", hits, RankingSeedSpread * hits.Baseline)
            : Describe("AUC", new FigureLift(BaselineAuc, Gain, Low, High), SeedSpread);

    private string Describe(string name, FigureLift lift, double spread)
    {
        string verdict = lift switch
        {
            { Low: > 0 } when lift.Gain > spread => "The partners improve the model.",
            { High: < 0 } when lift.Gain < -spread => "The partners make the model worse.",
            _ => "The partners add next to nothing that this run can show.",
        };
        return verdict
            + FormattableString.Invariant(
                $" The {Split} {name} is {lift.Baseline + lift.Gain:F4} with them and {lift.Baseline:F4} without: a lift of {lift.Gain:+0.0000;-0.0000} (95% interval {lift.Low:+0.0000;-0.0000} to {lift.High:+0.0000;-0.0000})."
            );
    }
}

/// <summary>The gain in one figure over the label party trained alone.</summary>
/// <param name="Baseline">The label party alone.</param>
/// <param name="Gain">The job's figure less that.</param>
/// <param name="Low">The lower end of the gain's 95% bootstrap interval.</param>
/// <param name="High">Its upper end.</param>
public sealed record FigureLift(double Baseline, double Gain, double Low, double High);

/// <summary>One epoch of a run.</summary>
/// <param name="Epoch">Its number, from 1.</param>
/// <param name="Loss">The mean loss while it trained, with dropout on.</param>
/// <param name="Seconds">The time that it trained, without validation.</param>
/// <param name="Validation">The validation rows after it, if there are any.</param>
public sealed record EpochResult(int Epoch, double Loss, double Seconds, Metrics? Validation = null);
