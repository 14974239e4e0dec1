using Microsoft.Extensions.Hosting;

namespace SplitBst.Serving.Hosting;

/// <summary>Ties a party to its host's lifetime: it follows roll-outs while the host runs, and is not ready once that stops.</summary>
internal sealed class ReloadService(ServedParty party, IHostApplicationLifetime lifetime) : BackgroundService
{
    public override async Task StartAsync(CancellationToken cancellationToken)
    {
        lifetime.ApplicationStopping.Register(() => party.Readiness.IsDraining = true);
        await party.Role.RefreshAsync(cancellationToken);
        await base.StartAsync(cancellationToken);
    }

    protected override Task ExecuteAsync(CancellationToken stoppingToken) => party.WatchAsync(stoppingToken);
}
