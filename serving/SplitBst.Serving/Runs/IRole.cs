using Microsoft.AspNetCore.Routing;
using SplitBst.Serving.Api;
using SplitBst.Serving.Diagnostics;
using SplitBst.Serving.Scoring;
using SplitBst.Serving.Security;
using SplitBst.Serving.Settings;

namespace SplitBst.Serving.Runs;

/// <summary>What differs between the label party's service and a partner's.</summary>
internal interface IRole : IDisposable
{
    /// <summary>The run that answers a request which names none.</summary>
    LoadedRun Serving { get; }

    /// <summary>Gets ready to serve a run.</summary>
    /// <exception cref="Core.InputException">The run cannot be served with these settings.</exception>
    void Prepare(PartyModel model);

    /// <summary>Called now and then, after the bundle has been looked at.</summary>
    Task RefreshAsync(CancellationToken cancellation);

    void Map(IEndpointRouteBuilder routes, Gate gate);

    /// <param name="showsIds">Whether examples may hold real ids, which they may only when anyone can ask for scores anyway.</param>
    ApiDocument Describe(bool showsIds);

    /// <returns>Why the service cannot score now, or null if it can.</returns>
    Task<string?> FindObstacleAsync();
}

/// <summary>What the parts of a service share.</summary>
internal sealed record ServiceParts(
    ServeSettings Settings,
    LoadedRuns Runs,
    Core.Network.PartyTrust Trust,
    Telemetry Telemetry,
    Microsoft.Extensions.Logging.ILogger Logger
);
