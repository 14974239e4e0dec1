using System.Diagnostics.Metrics;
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
using SplitBst.Serving.Scoring;
using SplitBst.Serving.Settings;

namespace SplitBst.Serving.Diagnostics;

/// <summary>Logs, metrics and traces. Their labels are names of features, parties and runs, never values or keys.</summary>
internal sealed class Telemetry : IDisposable
{
    public const string EndpointKey = "OTEL_EXPORTER_OTLP_ENDPOINT";

    private const string MeterName = "SplitBst";

    private readonly Meter _meter = new(MeterName);
    private readonly Counter<long> _rows;
    private readonly Counter<long> _unknown;
    private readonly Counter<long> _missing;
    private readonly Counter<long> _failures;
    private readonly Counter<long> _reloads;

    public Telemetry()
    {
        _rows = _meter.CreateCounter<long>("splitbst.rows", description: "Rows scored, or keys embedded.");
        _unknown = _meter.CreateCounter<long>("splitbst.unknown_rows", description: "Rows with an id that the model does not know.");
        _missing = _meter.CreateCounter<long>("splitbst.missing_rows", description: "Rows scored with a partner's absent vector.");
        _failures = _meter.CreateCounter<long>(
            "splitbst.partner_failures",
            description: "Requests in which a partner gave no usable answer."
        );
        _reloads = _meter.CreateCounter<long>("splitbst.reloads", description: "New bundles and feature files, loaded or refused.");
    }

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
            if (
                defaults
                    .AsEnumerable()
                    .FirstOrDefault(setting =>
                        setting.Key.Contains("LogLevel:", StringComparison.OrdinalIgnoreCase)
                        && !Enum.TryParse(setting.Value ?? "None", ignoreCase: true, out LogLevel _)
                    ) is
                { Key: { } key }
            )
            {
                throw new Core.InputException(
                    $"Logging:{key} is not a log level. Choose from {string.Join(", ", Enum.GetNames<LogLevel>())}."
                );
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
                    .AddMeter(MeterName, "Microsoft.AspNetCore.Hosting", "System.Runtime")
                    .AddPrometheusExporter(prometheus => prometheus.ScrapeResponseCacheDurationMilliseconds = 0)
            );
        if (configuration[EndpointKey] is { Length: > 0 } endpoint)
        {
            WebAddress.Parse(endpoint, "--otlp");
            telemetry.WithTracing(tracing => tracing.AddAspNetCoreInstrumentation().AddSource("System.Net.Http").AddOtlpExporter());
        }
    }

    public void Watch(Func<IEnumerable<string>> heldRuns) =>
        _meter.CreateObservableGauge(
            "splitbst.held_runs",
            () => heldRuns().Select(run => new Measurement<int>(1, Label("run", run))),
            description: "1 for each run that is loaded."
        );

    public void CountRows(string runId, int rows) => _rows.Add(rows, Label("run", runId));

    public void Count(string runId, Prediction[] predictions)
    {
        CountRows(runId, predictions.Length);
        foreach (Prediction prediction in predictions)
        {
            CountEach(_unknown, "feature", prediction.UnknownFeatures);
            CountEach(_missing, "party", prediction.MissingParties);
        }
    }

    public void CountFailure(string partner) => _failures.Add(1, Label("party", partner));

    public void CountReload(string what, bool loaded) =>
        _reloads.Add(1, Label("what", what), Label("outcome", loaded ? "loaded" : "refused"));

    public void Dispose() => _meter.Dispose();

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

    private static void CountEach(Counter<long> counter, string label, IReadOnlyList<string> names)
    {
        for (int name = 0; name < names.Count; name++)
        {
            counter.Add(1, Label(label, names[name]));
        }
    }

    private static KeyValuePair<string, object?> Label(string name, string value) => new(name, value);
}
