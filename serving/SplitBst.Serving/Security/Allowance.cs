using System.Threading.RateLimiting;

namespace SplitBst.Serving.Security;

/// <summary>A token bucket that holds one period's worth. It refills when used, so an idle service runs no timer.</summary>
internal sealed class Allowance(int perPeriod, TimeSpan period) : IDisposable
{
    private static readonly TimeSpan Tick = TimeSpan.FromMilliseconds(10);

    private readonly TokenBucketRateLimiter _bucket = Create(perPeriod, period);

    public bool TryTake(int count)
    {
        _bucket.TryReplenish();
        return count == 0 || (count <= perPeriod && _bucket.AttemptAcquire(count).IsAcquired);
    }

    public void Dispose() => _bucket.Dispose();

    private static TokenBucketRateLimiter Create(int perPeriod, TimeSpan period)
    {
        int perRefill = (int)Math.Ceiling(perPeriod * (Tick / period));
        return new(
            new()
            {
                TokenLimit = perPeriod,
                TokensPerPeriod = perRefill,
                ReplenishmentPeriod = period * ((double)perRefill / perPeriod),
                AutoReplenishment = false,
            }
        );
    }
}
