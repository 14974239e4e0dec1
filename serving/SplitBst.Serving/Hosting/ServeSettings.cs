namespace SplitBst.Serving.Hosting;

/// <summary>How one party's service runs.</summary>
internal sealed record ServeSettings
{
    public const string DefaultUrls = "http://127.0.0.1:5000";

    public required string Bundle { get; init; }

    public string Urls { get; init; } = DefaultUrls;

    public IReadOnlyDictionary<string, string> Peers { get; init; } = new Dictionary<string, string>();

    public string? Features { get; init; }

    public string? Key { get; init; }

    public Limits Limits { get; init; } = new();
}

/// <summary>What a request may hold.</summary>
internal sealed record Limits
{
    public const int Nesting = 8;

    public int BodyBytes { get; init; } = 4 << 20;

    public int Rows { get; init; } = 10_000;

    public int History { get; init; } = 4096;
}
