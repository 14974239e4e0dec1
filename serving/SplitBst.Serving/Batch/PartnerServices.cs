using System.Collections.ObjectModel;

namespace SplitBst.Serving.Batch;

/// <summary>The running services that stand in for some partners' bundles and tables when a file is scored.</summary>
public sealed record PartnerServices
{
    /// <summary>Where each of those partners listens, by name.</summary>
    public IReadOnlyDictionary<string, Uri> Peers { get; init; } = ReadOnlyDictionary<string, Uri>.Empty;

    /// <summary>This party's PEM certificate file. Only plain HTTP on loopback does without one.</summary>
    public string? Cert { get; init; }

    /// <summary>The file of its private key. The default is the <c>.key</c> file beside <see cref="Cert"/>.</summary>
    public string? CertKey { get; init; }

    /// <summary>For each peer, by name, the PEM file of the certificate that it must show.</summary>
    public IReadOnlyDictionary<string, string> Trust { get; init; } = ReadOnlyDictionary<string, string>.Empty;

    /// <summary>The column to look rows up by, for a job aligned by row.</summary>
    public string? Key { get; init; }

    /// <summary>A partner that cannot match keys privately may be sent all of them, also those that it lacks.</summary>
    public bool RevealKeys { get; init; }

    /// <summary>How long a partner that has answered may then be away, or at its limit. One that has not yet answered gets at most 15 s.</summary>
    public TimeSpan Wait { get; init; } = TimeSpan.FromMinutes(5);

    /// <summary>Receives progress and warnings.</summary>
    public Action<string>? Log { get; init; }

    /// <summary>Ends the wait for a partner.</summary>
    public CancellationToken Cancellation { get; init; }
}
