namespace SplitBst.Core.Storage;

/// <summary>Refuses work that would not fit in memory, before the system ends the process without a word.</summary>
internal static class MemoryLimit
{
    /// <summary>The machine's memory or the container's limit, less what this process holds.</summary>
    public static long Available => GC.GetGCMemoryInfo().TotalAvailableMemoryBytes - GC.GetTotalMemory(forceFullCollection: false);

    public static void Require(long bytes, string what, string remedy)
    {
        if (bytes > Available)
        {
            throw new InputException(
                $"{what} would need about {Spell(bytes)} of memory, and {Spell(Math.Max(0, Available))} is left. {remedy}"
            );
        }
    }

    public static string Spell(long bytes) => FormattableString.Invariant($"{bytes / 1e9:0.0#} GB");
}
