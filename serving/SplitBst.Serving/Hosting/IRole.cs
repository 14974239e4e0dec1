using Microsoft.AspNetCore.Routing;
using SplitBst.Serving.Api;

namespace SplitBst.Serving.Hosting;

/// <summary>What differs between the label party's service and a partner's.</summary>
internal interface IRole : IDisposable
{
    void Map(IEndpointRouteBuilder routes);

    ApiDocument Describe();

    /// <exception cref="RequestException">The service cannot answer now.</exception>
    Task RequireReadyAsync(CancellationToken cancellation);
}
