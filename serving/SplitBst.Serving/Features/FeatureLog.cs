using Microsoft.Extensions.Logging;

namespace SplitBst.Serving.Features;

/// <summary>What a service logs about the table that it has read.</summary>
internal static partial class FeatureLog
{
    [LoggerMessage(30, LogLevel.Warning, "{Warning}")]
    public static partial void TableWarning(this ILogger logger, string warning);
}
