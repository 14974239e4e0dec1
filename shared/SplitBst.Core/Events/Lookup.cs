namespace SplitBst.Core.Events;

/// <summary>What a partner is asked for.</summary>
/// <param name="Key">Whose cut layer.</param>
/// <param name="Time">Of a partner with a log: only events before it count. NaN for a table, and for a row without a time.</param>
internal readonly record struct Lookup(string Key, double Time = double.NaN);

/// <summary>How precisely a partner with a log is told the time of a row.</summary>
internal enum TimePrecision
{
    Exact,
    Hour,
    Day,
    Week,
}

internal static class TimePrecisions
{
    private const double FirstMonday = 4 * TimeSpan.SecondsPerDay;

    /// <summary>Rounds seconds since 1970 down, in UTC. A week begins on Monday.</summary>
    public static double Floor(this TimePrecision precision, double time) =>
        precision switch
        {
            TimePrecision.Hour => Floor(time, TimeSpan.SecondsPerHour),
            TimePrecision.Day => Floor(time, TimeSpan.SecondsPerDay),
            TimePrecision.Week => FirstMonday + Floor(time - FirstMonday, 7 * TimeSpan.SecondsPerDay),
            _ => time,
        };

    private static double Floor(double time, double unit) => Math.Floor(time / unit) * unit;
}
