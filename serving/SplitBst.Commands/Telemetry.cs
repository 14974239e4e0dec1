using System.Reflection;
using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Logging.Console;
using OpenTelemetry;
using OpenTelemetry.Metrics;
using OpenTelemetry.Resources;
using OpenTelemetry.Trace;
using SplitBst.Core.Network;
using SplitBst.Serving.Diagnostics;
using SplitBst.Serving.Settings;

namespace SplitBst.Commands;

/// <summary>Where the server's logs, metrics and traces go.</summary>
internal static class Telemetry
{
    public const string EndpointKey = "OTEL_EXPORTER_OTLP_ENDPOINT";

    public static ILoggerFactory CreateLogging(IConfiguration configuration, bool asJson) =>
        LoggerFactory.Create(logging =>
        {
            IConfiguration defaults = new ConfigurationBuilder()
                .AddInMemoryCollection(
                    new Dictionary<string, string?>
                    {
                        ["LogLevel:Default"] = "Information",
                        ["LogLevel:Microsoft"] = "Warning",

                        // The first would create an activity for each request; the second repeats start-up errors with a stack trace.
                        ["LogLevel:Microsoft.AspNetCore.Hosting.Diagnostics"] = "None",
                        ["LogLevel:Microsoft.Extensions.Hosting"] = "None",
                        ["Console:FormatterName"] = asJson ? "json" : "simple",
                        ["Console:FormatterOptions:SingleLine"] = "true",
                        ["Console:FormatterOptions:TimestampFormat"] = asJson ? "O" : "yyyy-MM-dd HH:mm:ss ",
                        ["Console:LogToStandardErrorThreshold"] = "Trace",
                    }
                )
                .AddConfiguration(configuration.GetSection("Logging"))
                .Build();
            foreach ((string key, string? level) in defaults.AsEnumerable())
            {
                if (
                    key.Contains("LogLevel:", StringComparison.OrdinalIgnoreCase)
                    && !Enum.TryParse(level ?? "None", ignoreCase: true, out LogLevel _)
                )
                {
                    throw new Core.InputException(
                        $"Logging:{key} is not a log level. Choose from {string.Join(", ", Enum.GetNames<LogLevel>())}."
                    );
                }
            }

            RequireReadable(defaults.GetSection("Console"), typeof(ConsoleLoggerOptions));
            RequireReadable(defaults.GetSection("Console:FormatterOptions"), typeof(SimpleConsoleFormatterOptions));
            logging.AddConfiguration(defaults).AddConsole();
        });

    public static void Register(IServiceCollection services, IConfiguration configuration, string party)
    {
        OpenTelemetryBuilder telemetry = services
            .AddOpenTelemetry()
            .ConfigureResource(resource => resource.AddService($"splitbst-{party}").AddEnvironmentVariableDetector())
            .WithMetrics(metrics =>
                metrics
                    .AddMeter(ServiceMetrics.MeterName, "Microsoft.AspNetCore.Hosting", "System.Runtime")
                    .AddPrometheusExporter(prometheus => prometheus.ScrapeResponseCacheDurationMilliseconds = 0)
            );
        if (configuration[EndpointKey] is { Length: > 0 } endpoint)
        {
            WebAddress.Parse(endpoint, "--otlp");
            telemetry.WithTracing(tracing => tracing.AddAspNetCoreInstrumentation().AddSource("System.Net.Http").AddOtlpExporter());
        }
    }

    /// <summary>Unknown names pass here, as they do in any ASP.NET application.</summary>
    private static void RequireReadable(IConfigurationSection section, Type options)
    {
        foreach (PropertyInfo option in options.GetProperties())
        {
            if (section[option.Name] is { } value && ValueKinds.FindMistake(value, option.PropertyType) is { } mistake)
            {
                throw new Core.InputException($"The setting Logging:{section.Path}:{option.Name} {mistake}");
            }
        }
    }
}
