using SplitBst.Serving.Api;
using SplitBst.Serving.Scoring;
using SplitBst.Serving.Security;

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

    void Map(ServiceRoutes routes);

    /// <summary>Describes the routes of <see cref="Map"/> for a run. Only if <paramref name="showsIds"/> may examples hold real ids.</summary>
    void Describe(ApiDocument document, PartyModel model, bool showsIds);

    /// <returns>Why the service cannot score now, or null if it can.</returns>
    Task<string?> FindObstacleAsync();
}
