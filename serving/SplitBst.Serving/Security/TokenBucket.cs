using System.Threading.RateLimiting;

namespace SplitBst.Serving.Security;

internal static class TokenBucket
{
    private static readonly TimeSpan Tick = TimeSpan.FromMilliseconds(10);

    /// <summary>A bucket that holds one period's worth and fills evenly. Its user replenishes it, so it runs no timer.</summary>
    public static TokenBucketRateLimiterOptions Options(int perPeriod, TimeSpan period)
    {
        int perRefill = (int)Math.Ceiling(perPeriod * (Tick / period));
        return new()
        {
            TokenLimit = perPeriod,
            TokensPerPeriod = perRefill,
            ReplenishmentPeriod = period * ((double)perRefill / perPeriod),
            AutoReplenishment = false,
        };
    }
}
