using System.Net.Sockets;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using SplitBst.Core;
using SplitBst.Core.Bundles;
using SplitBst.Core.Network;
using SplitBst.Serving.Api;
using SplitBst.Serving.Label;
using SplitBst.Serving.Partner;
using SplitBst.Serving.Scoring;

namespace SplitBst.Serving.Hosting;

/// <summary>One party's running REST service.</summary>
internal sealed class PartyService : IAsyncDisposable
{
    private readonly WebApplication _app;
    private readonly PartyModel _model;
    private readonly IRole _role;

    private PartyService(ServeSettings settings)
    {
        Uri[] addresses = [.. settings.Urls.Split(';').Select(url => WebAddress.Parse(url, "--urls"))];
        if (addresses.FirstOrDefault(address => !address.IsLoopback || address.Scheme != "http") is { } exposed)
        {
            throw new InputException($"--urls {WebAddress.Show(exposed)}: the service speaks plain HTTP without credentials, which is allowed on loopback only. Use http://127.0.0.1:{exposed.Port}.");
        }

        _model = new PartyModel(Bundle.Open(settings.Bundle));
        _role = _model.Manifest.Label is null ? new PartnerRole(settings, _model) : new LabelRole(settings, _model);

        WebApplicationBuilder builder = WebApplication.CreateEmptyBuilder(new WebApplicationOptions());
        builder.WebHost.UseKestrel(kestrel =>
        {
            kestrel.AddServerHeader = false;
            kestrel.Limits.MaxRequestBodySize = settings.Limits.BodyBytes;
            Array.ForEach(addresses, address => kestrel.Listen(WebAddress.ToEndPoint(address)));
        });
        builder.Services.AddRoutingCore();
        builder.Logging.AddConsole(console => console.LogToStandardErrorThreshold = LogLevel.Trace)
            .SetMinimumLevel(LogLevel.Warning)
            .AddFilter("Microsoft.Extensions.Hosting", LogLevel.None);

        _app = builder.Build();
        _app.Use(Problems.HandleAsync);
        _app.UseSwaggerUI(swagger =>
        {
            swagger.SwaggerEndpoint("../openapi/v1.json", Party);
            swagger.EnableTryItOutByDefault();
        });
        _app.MapGet("/", context => Results.Redirect("swagger").ExecuteAsync(context));
        _app.MapGet("/openapi/v1.json", context => _role.Describe().WriteAsync(context.Response));
        _app.MapGet("/v1/model", context => ApiJson.WriteAsync(context.Response, ModelDescription.Of(_model)));
        _app.MapGet("/health/live", context => ApiJson.WriteAsync(context.Response, new Health("live")));
        _app.MapGet("/health/ready", async context =>
        {
            await _role.RequireReadyAsync(context.RequestAborted);
            await ApiJson.WriteAsync(context.Response, new Health("ready"));
        });
        _role.Map(_app);
    }

    public string Party => _model.Manifest.Party;

    /// <summary>The first address, with the port that was really bound.</summary>
    public string Address => _app.Urls.First();

    public static async Task<PartyService> StartAsync(ServeSettings settings)
    {
        var service = new PartyService(settings);
        try
        {
            await service._app.StartAsync();
            return service;
        }
        catch (Exception error) when (error is IOException or SocketException)
        {
            await service.DisposeAsync();
            throw WebAddress.CannotListen(settings.Urls, "--urls", error);
        }
    }

    public Task WaitForShutdownAsync(CancellationToken stop) => _app.WaitForShutdownAsync(stop);

    public async ValueTask DisposeAsync()
    {
        await _app.DisposeAsync();
        _role.Dispose();
        _model.Dispose();
    }

    private sealed record Health(string Status);
}
