using SplitBst.Core.Features;
using SplitBst.Core.Storage;

namespace SplitBst.Preparation.Profiling;

/// <summary>What a column seems to be, as a line of a job file.</summary>
/// <param name="Name">The column.</param>
/// <param name="Type">Null if it should be left out.</param>
/// <param name="Reason">What was seen, for the comment.</param>
internal sealed record FeatureGuess(string Name, FeatureType? Type, string Reason)
{
    public int? Dim { get; init; }

    public bool IsTarget { get; init; }

    public IReadOnlyList<string> Settings { get; init; } = [];

    /// <summary>The ids that were seen, alone or in lists.</summary>
    public IReadOnlyCollection<string> Ids { get; init; } = [];

    public static FeatureGuess LeftOut(string name, string reason) => new(name, null, reason);

    public FeatureGuess With(string setting) => this with { Settings = [.. Settings, setting] };

    /// <summary>For an attribute or a column of a log, which cannot have pieces.</summary>
    public FeatureGuess InBuckets() =>
        this with
        {
            Settings = [.. Settings.Select(setting => setting.Replace("pieces:", "buckets:", StringComparison.Ordinal))],
        };

    public FeatureGuess AsAttribute() =>
        InBuckets() with
        {
            Dim = null,
            Type = Type == FeatureType.Sequence ? FeatureType.Categories : Type,
        };

    public string Line()
    {
        if (Type is not { } type)
        {
            return JobText.AsComment($"{Name} is left out: {Reason}.");
        }

        List<string> settings = [$"type: {StoredJson.Spell(type)}"];
        if (Dim is not null)
        {
            settings.Add($"dim: {Dim}");
        }

        settings.AddRange(IsTarget ? ["target: true", .. Settings] : Settings);
        return $"{JobText.Scalar(Name)}: {{ {string.Join(", ", settings)} }}   {JobText.AsComment(Reason)}";
    }
}
