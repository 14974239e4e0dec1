using System.Threading.RateLimiting;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.RateLimiting;
using SplitBst.Serving.Api;
using SplitBst.Serving.Settings;

namespace SplitBst.Serving.Security;

/// <summary>
/// ASP.NET's rate limiting, before a body is read. The middleware runs inside the endpoints, so the limits hold whether
/// or not a host calls <c>UseRateLimiter</c>, and an endpoint's one policy stays the host's to choose.
/// </summary>
internal sealed class RequestLimiter(Limits limits) : IDisposable
{
    private readonly PartitionedRateLimiter<HttpContext> _rate = ForEachCaller(
        TokenBucket.Options(limits.RequestsPerSecond, TimeSpan.FromSeconds(1))
    );
    private readonly PartitionedRateLimiter<HttpContext> _concurrency = ForAll(
        new ConcurrencyLimiterOptions { PermitLimit = limits.Concurrency }
    );
    private RequestDelegate? _pipeline;

    public RequestDelegate Limit(RequestDelegate handler, ServiceRoute route, IApplicationBuilder builder)
    {
        RequestDelegate pipeline = _pipeline ??= Build(builder);

        // The middleware must not see the name of a host's policy, which it does not know.
        var inner = new Endpoint(handler, new EndpointMetadataCollection(route), route.Pattern);
        return async context =>
        {
            Endpoint? outer = context.GetEndpoint();
            context.SetEndpoint(inner);
            try
            {
                await pipeline(context);
            }
            finally
            {
                context.SetEndpoint(outer);
            }
        };
    }

    public void Dispose()
    {
        _rate.Dispose();
        _concurrency.Dispose();
    }

    private static PartitionedRateLimiter<HttpContext> ForEachCaller(TokenBucketRateLimiterOptions options)
    {
        Func<string, RateLimiter> create = _ => new TokenBucketRateLimiter(options);
        return PartitionedRateLimiter.Create<HttpContext, string>(context =>
            RateLimitPartition.Get(context.User.FindFirst(Credentials.CallerClaim)?.Value ?? "", create)
        );
    }

    private static PartitionedRateLimiter<HttpContext> ForAll(ConcurrencyLimiterOptions options)
    {
        RateLimitPartition<int> all = RateLimitPartition.GetConcurrencyLimiter(0, _ => options);
        return PartitionedRateLimiter.Create<HttpContext, int>(_ => all);
    }

    private static RateLimiterOptions Refusing(PartitionedRateLimiter<HttpContext> limiter, int status, string detail) =>
        new()
        {
            GlobalLimiter = limiter,
            OnRejected = (rejected, _) => new ValueTask(Problems.WriteAsync(rejected.HttpContext, status, detail)),
        };

    private RequestDelegate Build(IApplicationBuilder builder)
    {
        string tooFast = $"The limit is {limits.RequestsPerSecond} requests a second. Slow down.";
        string full = $"{limits.Concurrency} requests are in progress, which is the limit. Try again shortly.";
        builder.UseRateLimiter(Refusing(_rate, StatusCodes.Status429TooManyRequests, tooFast));
        builder.UseRateLimiter(Refusing(_concurrency, StatusCodes.Status503ServiceUnavailable, full));
        builder.Run(context => context.GetEndpoint()!.RequestDelegate!(context));
        return builder.Build();
    }
}
