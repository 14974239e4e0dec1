namespace SplitBst.Core.Features;

/// <summary>Input and output names of the exported graphs. A base graph's inputs are named after its features.</summary>
internal static class GraphNames
{
    public const string CutLayer = "cut_layer";
    public const string Score = "score";
    public const string InternalPrefix = "/";

    public const string History = "history";

    public static string CutLayerOf(string party) => $"{party}_cut_layer";

    public static string PresenceOf(string partner) => $"{partner}_present";

    /// <summary>A base graph uses it itself, so no feature may have it.</summary>
    public static bool IsReserved(string name) => name == CutLayer || name.StartsWith(InternalPrefix, StringComparison.Ordinal);
}
