using System.Globalization;
using StackExchange.Redis;

namespace SplitBst.Serving.Features;

/// <summary>What one server says about eviction. It comes from INFO, since managed services take CONFIG away.</summary>
/// <param name="RunId">Changes when the server restarts, and its count with it.</param>
/// <param name="Policy">Its maxmemory-policy.</param>
/// <param name="Evicted">Keys evicted, of any owner.</param>
internal sealed record RedisMemory(string RunId, string Policy, long Evicted)
{
    public bool EvictsAnyKey => Policy.StartsWith("allkeys", StringComparison.Ordinal);

    public bool EvictsExpiringKeys => Policy.StartsWith("volatile", StringComparison.Ordinal);

    /// <returns>Null if the server does not say.</returns>
    public static async Task<RedisMemory?> ReadAsync(IServer server)
    {
        string info = await InfoAsync(server, section: default);
        return EvictedIn(info) is long evicted
            ? new RedisMemory(Field(info, "run_id") ?? "", Field(info, "maxmemory_policy") ?? "", evicted)
            : null;
    }

    /// <summary>Asks for the count alone, which costs the server far less.</summary>
    public static async Task<long?> CountEvictedAsync(IServer server) => EvictedIn(await InfoAsync(server, "stats"));

    private static async Task<string> InfoAsync(IServer server, RedisValue section)
    {
        try
        {
            return await server.InfoRawAsync(section) ?? "";
        }
        catch (Exception error) when (RedisFault.IsDenied(error))
        {
            return "";
        }
    }

    private static long? EvictedIn(string info) =>
        long.TryParse(Field(info, "evicted_keys"), CultureInfo.InvariantCulture, out long count) ? count : null;

    private static string? Field(string info, string name)
    {
        int start = info.IndexOf($"\n{name}:", StringComparison.Ordinal);
        if (start < 0)
        {
            return null;
        }

        ReadOnlySpan<char> rest = info.AsSpan(start + name.Length + 2);
        int end = rest.IndexOfAny('\r', '\n');
        return (end < 0 ? rest : rest[..end]).ToString();
    }
}
