using System.Net.Sockets;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;
using SplitBst.Core.Bundles;
using SplitBst.Core.Network;
using SplitBst.Serving.Api;
using SplitBst.Serving.Diagnostics;
using SplitBst.Serving.Label;
using SplitBst.Serving.OpenInference;
using SplitBst.Serving.Partner;
using SplitBst.Serving.Runs;
using SplitBst.Serving.Security;
using SplitBst.Serving.Settings;

namespace SplitBst.Serving.Hosting;

/// <summary>One party's running REST service.</summary>
internal sealed class PartyService : IAsyncDisposable
{
    private readonly ILoggerFactory _logging;
    private readonly ServiceParts _parts;
    private readonly IRole _role;
    private readonly Gate _gate;
    private readonly BundleWatcher _watcher;
    private readonly Readiness _readiness;
    private readonly WebApplication _app;

    private PartyService(IConfiguration configuration, string urls)
    {
        var settings = ServeSettings.Read(configuration);
        Manifest manifest = Bundle.Open(settings.Bundle).Manifest;
        Party = manifest.Party;
        var trust = new PartyTrust(settings.Cert, settings.CertKey, settings.Trust);

        // The label party's pins say whom it calls, and admit no caller.
        _gate = new Gate(settings, manifest.Label is null && trust.HasPeers ? trust : null);
        _logging = Telemetry.CreateLogging(configuration, settings.JsonLogs);
        _parts = new ServiceParts(settings, new LoadedRuns(settings.KeptRuns), trust, new Telemetry(), _logging.CreateLogger("SplitBst"));
        var listeners = new Listeners(urls, settings, trust, _gate, _parts.Logger);
        _role = manifest.Label is null ? new PartnerRole(_parts, Party) : new LabelRole(_parts, Party);
        _watcher = new BundleWatcher(_parts, _role, manifest);
        _readiness = new Readiness(_role);

        WebApplicationBuilder builder = WebApplication.CreateEmptyBuilder(new WebApplicationOptions());
        builder.Configuration.AddInMemoryCollection(
            configuration.AsEnumerable().Where(setting => setting.Key.StartsWith("OTEL_", StringComparison.Ordinal))
        );
        builder.WebHost.UseKestrel(listeners.Configure);
        builder.Services.AddRoutingCore().AddSingleton(_logging);
        Telemetry.Register(builder.Services, configuration, Party);
        _app = builder.Build();
        _parts.Telemetry.Watch(() => _parts.Runs.All.Select(run => run.Id));
        MapRoutes();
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
            await service._role.RefreshAsync(CancellationToken.None);
            await service._app.StartAsync();
            return service;
        }
        catch (Exception error) when (error is IOException or SocketException)
        {
            await service.DisposeAsync();
            throw WebAddress.CannotListen(urls, "--urls", error);
        }
    }

    /// <summary>Looks for new bundles and features until told to stop, then lets the requests in progress finish.</summary>
    public async Task RunUntilAsync(CancellationToken stop)
    {
        try
        {
            while (true)
            {
                await Task.Delay(_parts.Settings.ReloadMs, stop);
                _watcher.Poll();
                await _role.RefreshAsync(stop);
            }
        }
        catch (OperationCanceledException) when (stop.IsCancellationRequested)
        {
            _readiness.IsDraining = true;
            _parts.Logger.Draining();
            await Task.Delay(_parts.Settings.DrainMs, CancellationToken.None);
            await _app.StopAsync(CancellationToken.None);
        }
    }

    public async ValueTask DisposeAsync()
    {
        await _app.DisposeAsync();
        Array.ForEach<IDisposable>([_role, _gate, _parts.Runs, _parts.Telemetry, _logging], part => part.Dispose());
    }

    private void MapRoutes()
    {
        _app.Use((context, next) => Problems.HandleAsync(context, next, _parts.Logger));
        _app.UseWhen(
            context => context.Request.Path.StartsWithSegments("/swagger"),
            branch =>
                branch.UseSwaggerUI(swagger =>
                {
                    swagger.SwaggerEndpoint("../openapi/v1.json", Party);
                    swagger.EnableTryItOutByDefault();

                    // Swagger UI's own default sends the document's address to validator.swagger.io.
                    swagger.ConfigObject.ValidatorUrl = "none";
                })
        );
        _app.MapGet("/", context => Results.Redirect("swagger").ExecuteAsync(context));
        _app.MapGet("/openapi/v1.json", context =>
            _role.Describe(showsIds: _gate.IsOpen && !_parts.Settings.BehindProxy).WriteAsync(context.Response, _gate.TakesKeys)
        );
        _app.MapGet("/health/live", context => ApiJson.WriteAsync(context.Response, new Health("live")));
        _app.MapGet("/health/ready", async context =>
            await (
                await _readiness.FindObstacleAsync() is { } obstacle
                    ? Problems.WriteAsync(context, StatusCodes.Status503ServiceUnavailable, obstacle)
                    : ApiJson.WriteAsync(context.Response, new Health("ready"))
            )
        );
        _app.MapPrometheusScrapingEndpoint().Add(metrics => metrics.RequestDelegate = _gate.ForMetrics(metrics.RequestDelegate!));
        _app.MapGet(
            "/v1/model",
            _gate.Authenticated(context => ApiJson.WriteAsync(context.Response, ModelDescription.Of(_role.Serving.Model, _parts.Runs)))
        );
        _role.Map(_app, _gate);
        if (_role is LabelRole label)
        {
            new InferenceRoutes(label.Predictor, _parts, _readiness).Map(_app, _gate);
        }
    }

    private sealed record Health(string Status);
}
