using Microsoft.Extensions.Configuration;
using SplitBst.Core;
using SplitBst.Core.Cells;

namespace SplitBst.Serving.Settings;

internal enum PartnerFailurePolicy
{
    Fail,
    Degrade,
}

/// <summary>How one party's service runs: the <c>SplitBst</c> section of its configuration.</summary>
internal sealed record ServeSettings
{
    public const string Section = "SplitBst";

    public string Bundle { get; init; } = "";

    public string? Previous { get; init; }

    public Dictionary<string, string> Peers { get; init; } = [];

    public string? Features { get; init; }

    public CellFormat Format { get; init; } = new();

    public string? Key { get; init; }

    public PartnerFailurePolicy OnPartnerFailure { get; init; }

    public ComputeDevice Device { get; init; }

    public int DeadlineMs { get; init; } = 2000;

    public string? Cert { get; init; }

    public string? CertKey { get; init; }

    public string? ServerCert { get; init; }

    public string? ServerCertKey { get; init; }

    public Dictionary<string, string> Trust { get; init; } = [];

    public string? ApiKeys { get; init; }

    public string? ApiKeysFile { get; init; }

    public string? MetricsKeys { get; init; }

    public string? MetricsKeysFile { get; init; }

    public bool BehindProxy { get; init; }

    public bool JsonLogs { get; init; }

    public int ReloadMs { get; init; } = 2000;

    public int KeptRuns { get; init; } = 2;

    public int DrainMs { get; init; }

    public Limits Limits { get; init; } = new();

    public static ServeSettings Read(IConfiguration configuration)
    {
        IConfigurationSection section = configuration.GetSection(Section);
        if (SettingsCheck.FindMistakes(section, typeof(ServeSettings)) is [_, ..] unreadable)
        {
            throw new InputException(string.Join(' ', unreadable));
        }

        ServeSettings settings = section.Get<ServeSettings>() ?? new();
        if (section["Format:Columns"] is { Length: > 0 } columns)
        {
            settings = settings with { Format = settings.Format with { Columns = columns.Split(',', StringSplitOptions.TrimEntries) } };
        }

        if (settings.Format.MistakeInColumns() is { } wrongColumns)
        {
            throw new InputException($"--columns (the setting {Section}:Format:Columns) {wrongColumns}");
        }

        Limits limits = settings.Limits;
        (string Name, int Value, int Least)[] numbers =
        [
            (nameof(DeadlineMs), settings.DeadlineMs, 20),
            (nameof(ReloadMs), settings.ReloadMs, 10),
            (nameof(KeptRuns), settings.KeptRuns, 2),
            (nameof(DrainMs), settings.DrainMs, 0),
            (nameof(limits.BodyBytes), limits.BodyBytes, 1),
            (nameof(limits.Rows), limits.Rows, 1),
            (nameof(limits.History), limits.History, 1),
            (nameof(limits.Concurrency), limits.Concurrency, 1),
            (nameof(limits.RequestsPerSecond), limits.RequestsPerSecond, 1),
            (nameof(limits.KeysPerMinute), limits.KeysPerMinute ?? 1, 1),
        ];
        string[] mistakes =
        [
            .. numbers
                .Where(number => number.Value < number.Least)
                .Select(number => $"{number.Name} is {number.Value}; make it at least {number.Least}."),
            .. settings.DeadlineMs > 600_000 ? new[] { $"{nameof(DeadlineMs)} may be at most 600000." } : [],
            .. settings.Bundle.Length == 0 ? new[] { "No bundle is named. Give one party's folder, such as model/alice." } : [],
        ];
        return mistakes.Length == 0 ? settings : throw new InputException(string.Join(' ', mistakes));
    }
}

/// <summary>What a request may hold, and how many may come.</summary>
internal sealed record Limits
{
    public const int Nesting = 8;
    public const int Connections = 4096;

    public int BodyBytes { get; init; } = 4 << 20;

    public int Rows { get; init; } = 10_000;

    public int History { get; init; } = 4096;

    public int Concurrency { get; init; } = 256;

    public int RequestsPerSecond { get; init; } = 50_000;

    public int? KeysPerMinute { get; init; }
}
