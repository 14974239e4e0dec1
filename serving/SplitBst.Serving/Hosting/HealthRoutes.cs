using System.Runtime.ExceptionServices;
using Microsoft.AspNetCore.Diagnostics.HealthChecks;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Diagnostics.HealthChecks;
using Microsoft.Extensions.Options;
using SplitBst.Serving.Api;
using SplitBst.Serving.Runs;
using SplitBst.Serving.Security;

namespace SplitBst.Serving.Hosting;

/// <summary>
/// Liveness and readiness, by ASP.NET's health checks. They have a registry of their own: a host's health route runs
/// every check in the host's, and a partner's outage must not fail it unasked.
/// </summary>
internal sealed class HealthRoutes(ServedParty party) : IDisposable
{
    public const string Live = "/health/live";
    public const string Ready = "/health/ready";

    private readonly ServiceProvider _checks = new ServiceCollection()
        .AddLogging()
        .AddHealthChecks()
        .AddCheck(ReadinessCheck.Name, party.Readiness)
        .Services.BuildServiceProvider();

    public void Map(ServiceRoutes routes)
    {
        routes.MapProbe(Live, Probe("live", runsChecks: false));
        routes.MapProbe(Ready, Probe("ready", runsChecks: true));
    }

    public void Dispose() => _checks.Dispose();

    private static Task WriteAsync(HttpContext context, HealthReport report, string status)
    {
        if (report.Status == HealthStatus.Healthy)
        {
            return ApiJson.WriteAsync(context.Response, new { Status = status });
        }

        HealthReportEntry failed = report.Entries[ReadinessCheck.Name];
        if (failed.Exception is { } unexpected)
        {
            ExceptionDispatchInfo.Throw(unexpected);
        }

        return Problems.WriteAsync(context, StatusCodes.Status503ServiceUnavailable, failed.Description!);
    }

    private RequestDelegate Probe(string status, bool runsChecks)
    {
        var options = new HealthCheckOptions
        {
            Predicate = _ => runsChecks,
            ResponseWriter = (context, report) => WriteAsync(context, report, status),

            // This only keeps the middleware from adding headers.
            AllowCachingResponses = true,
        };
        HealthCheckService checks = _checks.GetRequiredService<HealthCheckService>();
        return new HealthCheckMiddleware(_ => Task.CompletedTask, Options.Create(options), checks).InvokeAsync;
    }
}
