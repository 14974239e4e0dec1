namespace SplitBst.Training.Transport;

internal static class Protocol
{
    public const int Version = 1;
    public const int LargestMessage = 256 << 20;
    public const int FlowWindow = 8 << 20;

    public const int MomentsOfList = 2048;

    /// <summary>The answer has a byte for each, in one message.</summary>
    public const int MostMoments = 250_000_000;

    /// <summary>The detail of the status with which a partner ends a stream that it was told to stop.</summary>
    public const string Stopped = "stopped";

    /// <summary>How often a quiet peer is pinged, and how long its answer may take.</summary>
    public static TimeSpan PingInterval(TimeSpan timeout) => TimeSpan.FromSeconds(Math.Max(1, timeout.TotalSeconds / 3));
}
