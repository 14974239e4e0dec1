using Microsoft.Extensions.Configuration;
using SplitBst.Serving.Settings;

namespace SplitBst.Commands;

/// <summary>The <c>SplitBst</c> section of the server's configuration: the library's options, and what a host would decide itself.</summary>
internal sealed class ServeSettings : SplitBstOptions
{
    public string? ServerCert { get; set; }

    public string? ServerCertKey { get; set; }

    public string? MetricsKeys { get; set; }

    public string? MetricsKeysFile { get; set; }

    public bool JsonLogs { get; set; }

    public int DrainMs { get; set; }

    internal override bool HasOwnHost => true;

    public static ServeSettings Read(IConfiguration configuration)
    {
        var settings = new ServeSettings();
        settings.Bind(configuration.GetSection(Section));
        settings.Validate();
        return settings;
    }

    internal override IEnumerable<(string Name, int Value, int Least)> Numbers() => [.. base.Numbers(), (nameof(DrainMs), DrainMs, 0)];
}
