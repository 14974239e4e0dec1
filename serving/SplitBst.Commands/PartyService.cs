using System.Net.Sockets;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using SplitBst.Core.Network;
using SplitBst.Serving.Api;
using SplitBst.Serving.Diagnostics;
using SplitBst.Serving.Hosting;

namespace SplitBst.Commands;

/// <summary>The server: a host of its own for <c>AddSplitBst</c> and <c>MapSplitBst</c>, with listeners, logs and metrics.</summary>
internal sealed class PartyService : IAsyncDisposable
{
    private readonly ServeSettings _settings;
    private readonly ILoggerFactory _logging;
    private readonly ILogger _logger;
    private readonly WebApplication _app;

    private PartyService(IConfiguration configuration, string urls)
    {
        _settings = ServeSettings.Read(configuration);
        var identity = new PartyIdentity(_settings);
        var metrics = new MetricsRoute(_settings);
        Party = identity.Manifest.Party;
        _logging = Telemetry.CreateLogging(configuration, _settings.JsonLogs);
        _logger = _logging.CreateLogger(ServiceLog.Category);
        var listeners = new Listeners(urls, _settings, identity, _logger);

        WebApplicationBuilder builder = WebApplication.CreateEmptyBuilder(new WebApplicationOptions());
        builder.Configuration.AddInMemoryCollection(
            configuration.AsEnumerable().Where(setting => setting.Key.StartsWith("OTEL_", StringComparison.Ordinal))
        );
        builder.WebHost.UseKestrel(listeners.Configure);
        builder.Services.AddSingleton(_logging);
        builder.Services.AddSplitBst(identity);
        metrics.Register(builder.Services);
        Telemetry.Register(builder.Services, configuration, Party);
        _app = builder.Build();

        // For the requests that meet none of the service's routes.
        _app.Use(next => context => IsServiceRoute(context) ? next(context) : Problems.HandleAsync(context, next, _logger));
        _app.MapGet("/", context => Results.Redirect("swagger").ExecuteAsync(context));
        metrics.Map(_app, identity.Credentials);
        _app.MapSplitBst();
    }

    public string Party { get; }

    /// <summary>The first address, with the port that was really bound.</summary>
    public string Address => _app.Urls.First();

    public static async Task<PartyService> StartAsync(IConfiguration configuration)
    {
        string urls = configuration[Listeners.UrlsKey] ?? Listeners.DefaultUrls;
        var service = new PartyService(configuration, urls);
        try
        {
            await service._app.StartAsync();
            return service;
        }
        catch (Exception error) when (error is IOException or SocketException)
        {
            await service.DisposeAsync();
            throw WebAddress.CannotListen(urls, "--urls", error);
        }
    }

    /// <summary>Serves until told to stop, then lets the requests in progress finish.</summary>
    public async Task RunUntilAsync(CancellationToken stop)
    {
        ReloadService reloading = _app.Services.GetServices<IHostedService>().OfType<ReloadService>().Single();
        try
        {
            // It ends by itself only if it fails, and then so does the process.
            await reloading.ExecuteTask!.WaitAsync(stop);
        }
        catch (OperationCanceledException) when (stop.IsCancellationRequested)
        {
            _app.Lifetime.StopApplication();
            _logger.Draining();
            await Task.Delay(_settings.DrainMs, CancellationToken.None);
            await _app.StopAsync(CancellationToken.None);
        }
    }

    public async ValueTask DisposeAsync()
    {
        await _app.DisposeAsync();
        _logging.Dispose();
    }

    private static bool IsServiceRoute(HttpContext context) => context.GetEndpoint()?.Metadata.GetMetadata<ServiceRoute>() is not null;
}
