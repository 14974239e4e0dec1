using Microsoft.Extensions.Logging;

namespace SplitBst.Serving.Diagnostics;

/// <summary>Everything that a service logs.</summary>
internal static partial class ServiceLog
{
    public const string Category = "SplitBst";

    [LoggerMessage(1, LogLevel.Information, "Loaded run {Run}.")]
    public static partial void LoadedRun(this ILogger logger, string run);

    [LoggerMessage(2, LogLevel.Information, "Serving run {Run}, which every partner holds.")]
    public static partial void SwitchedRun(this ILogger logger, string run);

    [LoggerMessage(3, LogLevel.Warning, "The new bundle is refused and the loaded runs stay: {Reason}")]
    public static partial void RefusedBundle(this ILogger logger, string reason);

    [LoggerMessage(4, LogLevel.Information, "Reloaded {Path} for run {Run}.")]
    public static partial void ReloadedFeatures(this ILogger logger, string path, string run);

    [LoggerMessage(5, LogLevel.Warning, "The changed feature file is refused and the loaded rows stay: {Reason}")]
    public static partial void RefusedFeatures(this ILogger logger, string reason);

    [LoggerMessage(6, LogLevel.Warning, "{Reason}")]
    public static partial void PartnerFailed(this ILogger logger, string reason);

    [LoggerMessage(7, LogLevel.Information, "{Partner} answers again.")]
    public static partial void PartnerRecovered(this ILogger logger, string partner);

    [LoggerMessage(8, LogLevel.Error, "A request failed with {Type}: {Stack}")]
    public static partial void RequestFailed(this ILogger logger, string type, string? stack);

    [LoggerMessage(10, LogLevel.Warning, "A row in Redis {Fault}. Run 'splitbst load-features' with the bundle that is served.")]
    public static partial void BrokenRedisRow(this ILogger logger, string fault);

    [LoggerMessage(11, LogLevel.Warning, "Refused a connection. {Reason}")]
    public static partial void RefusedCertificate(this ILogger logger, string reason);

    [LoggerMessage(13, LogLevel.Warning, "{Place} {Fault}")]
    public static partial void RedisFailed(this ILogger logger, string place, string fault);

    [LoggerMessage(12, LogLevel.Information, "The service is {Choice}.")]
    public static partial void ChoseDevice(this ILogger logger, string choice);

    [LoggerMessage(9, LogLevel.Information, "Draining requests.")]
    public static partial void Draining(this ILogger logger);

    [LoggerMessage(30, LogLevel.Warning, "{Warning}")]
    public static partial void TableWarning(this ILogger logger, string warning);
}
