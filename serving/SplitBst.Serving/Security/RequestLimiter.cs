using System.Threading.RateLimiting;
using Microsoft.AspNetCore.Http;
using SplitBst.Serving.Api;
using SplitBst.Serving.Settings;

namespace SplitBst.Serving.Security;

/// <summary>
/// Admits a scoring request before its body is read; nothing queues. It uses the credentials and .NET's limiters directly:
/// through ASP.NET's authorization and rate limiting middleware, a one-row prediction measured about a fifth more CPU time.
/// </summary>
internal sealed class RequestLimiter(Limits limits, Credentials credentials) : IDisposable
{
    private readonly PartitionedRateLimiter<string> _rates = ForEachCaller(
        TokenBucket.Options(limits.RequestsPerSecond, TimeSpan.FromSeconds(1))
    );
    private readonly ConcurrencyLimiter _concurrency = new(new ConcurrencyLimiterOptions { PermitLimit = limits.Concurrency });

    public async Task AdmitAsync(HttpContext context, RequestDelegate handler)
    {
        if (credentials.Identify(context) is not { } caller)
        {
            await CredentialHandler.ChallengeAsync(context, credentials.RemedyFor(context));
            return;
        }

        using RateLimitLease rate = _rates.AttemptAcquire(caller);
        if (!rate.IsAcquired)
        {
            string detail = $"The limit is {limits.RequestsPerSecond} requests a second. Slow down.";
            await Problems.WriteAsync(context, StatusCodes.Status429TooManyRequests, detail);
            return;
        }

        using RateLimitLease room = _concurrency.AttemptAcquire();
        if (!room.IsAcquired)
        {
            string detail = $"{limits.Concurrency} requests are in progress, which is the limit. Try again shortly.";
            await Problems.WriteAsync(context, StatusCodes.Status503ServiceUnavailable, detail);
            return;
        }

        await handler(context);
    }

    public void Dispose()
    {
        _rates.Dispose();
        _concurrency.Dispose();
    }

    private static PartitionedRateLimiter<string> ForEachCaller(TokenBucketRateLimiterOptions options)
    {
        Func<string, RateLimiter> create = _ => new TokenBucketRateLimiter(options);
        return PartitionedRateLimiter.Create<string, string>(caller => RateLimitPartition.Get(caller, create));
    }
}
