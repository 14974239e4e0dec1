using System.Diagnostics;

namespace SplitBst.Serving.Runs;

/// <summary>Whether the service should get traffic. Probes need no credentials, so a flood of them shares one check.</summary>
internal sealed class Readiness(IRole role)
{
    private static readonly TimeSpan Freshness = TimeSpan.FromMilliseconds(100);

    private readonly Lock _gate = new();
    private Task<string?>? _check;
    private long _checkedAt;

    public bool IsDraining { get; set; }

    /// <returns>Why the service is not ready, or null if it is.</returns>
    public Task<string?> FindObstacleAsync()
    {
        lock (_gate)
        {
            if (_check is null || (_check.IsCompleted && Stopwatch.GetElapsedTime(_checkedAt) > Freshness))
            {
                (_check, _checkedAt) = (role.FindObstacleAsync(), Stopwatch.GetTimestamp());
            }

            return IsDraining ? Task.FromResult<string?>("The service is shutting down.") : _check;
        }
    }
}
