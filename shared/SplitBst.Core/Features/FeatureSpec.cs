using System.Text.Json.Serialization;

namespace SplitBst.Core.Features;

internal enum FeatureType
{
    Category,
    Sequence,
}

/// <summary>One input column of a party, as job files declare it and manifests store it.</summary>
internal sealed record FeatureSpec(string Name, FeatureType Type, int Dim)
{
    public const int LongestSequence = 1024;
    public const int DefaultMinCount = 2;

    public bool Target { get; init; }

    /// <summary>Ids in a row: 1 for a category.</summary>
    public int Length { get; init; } = 1;

    public string? Shares { get; init; }

    public string? Padding { get; init; }

    public int MinCount { get; init; } = DefaultMinCount;

    /// <summary>The name of the vocabulary and embedding table that this feature reads.</summary>
    [JsonIgnore]
    public string Table => Shares ?? Name;

    /// <summary>The shape of this feature's ids in a batch.</summary>
    public long[] Shape(int rows) => Type == FeatureType.Sequence ? [rows, Length] : [rows];
}
