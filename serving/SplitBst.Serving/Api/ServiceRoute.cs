using Microsoft.AspNetCore.Http.Metadata;

namespace SplitBst.Serving.Api;

/// <summary>The metadata of each of the service's endpoints.</summary>
/// <param name="Pattern">Its route, without the host's prefix.</param>
/// <param name="MaxRequestBodySize">Routing hands this to the server.</param>
internal sealed record ServiceRoute(string Pattern, long? MaxRequestBodySize) : IRequestSizeLimitMetadata;
