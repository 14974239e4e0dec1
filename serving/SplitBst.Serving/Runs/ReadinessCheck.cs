using Microsoft.Extensions.Diagnostics.HealthChecks;

namespace SplitBst.Serving.Runs;

/// <summary>Whether the service should get traffic. Probes need no credentials, so a flood of them shares one call to the partners.</summary>
internal sealed class ReadinessCheck(IRole role, TimeProvider clock) : IHealthCheck
{
    public const string Name = "splitbst";

    private static readonly TimeSpan Freshness = TimeSpan.FromMilliseconds(100);

    private readonly Lock _lock = new();
    private Task<string?>? _check;
    private long _checkedAt;

    public bool IsDraining { get; set; }

    public async Task<HealthCheckResult> CheckHealthAsync(HealthCheckContext context, CancellationToken cancellationToken = default) =>
        await FindObstacleAsync().WaitAsync(cancellationToken) is { } obstacle
            ? new HealthCheckResult(context.Registration.FailureStatus, obstacle)
            : HealthCheckResult.Healthy();

    /// <returns>Why the service is not ready, or null if it is.</returns>
    public Task<string?> FindObstacleAsync()
    {
        if (IsDraining)
        {
            return Task.FromResult<string?>("The service is shutting down.");
        }

        lock (_lock)
        {
            if (_check is null || (_check.IsCompleted && clock.GetElapsedTime(_checkedAt) > Freshness))
            {
                _check = role.FindObstacleAsync();
                _checkedAt = clock.GetTimestamp();
            }

            return _check;
        }
    }
}
