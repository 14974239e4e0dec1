using System.Security.Cryptography;
using SplitBst.Core;
using SplitBst.Core.Text;
using StackExchange.Redis;

namespace SplitBst.Serving.Features;

/// <summary>The commands that put one key's row or events in place.</summary>
internal readonly record struct RowWrite(string Key, Func<IBatch, RedisKey, Task> Send);

/// <summary>One load: canaries, then rows, then proof that every row is there, and only then the marker.</summary>
internal sealed class RedisWriter(RedisStore store, Action<string> warn, CancellationToken stop)
{
    private const int RowsPerRoundTrip = 1000;
    private const string MakeRoom = "Give it more memory and the maxmemory-policy noeviction";

    private readonly string _load = RandomNumberGenerator.GetHexString(8, lowercase: true);
    private int[] _canaries = [];

    /// <returns>How many rows that the table lacks were removed.</returns>
    public async Task<int> WriteAsync(IEnumerable<RowWrite> rows, IReadOnlyList<string> keys, bool replace)
    {
        if (store.IsReadOnly)
        {
            throw new InputException($"{store.Place} {RedisFault.ReadOnly}");
        }

        RedisMarker? before = await RedisMarker.ReadAsync(store);
        string[] stale;
        try
        {
            await PlaceCanariesAsync();
            await CountAsync(rows, (pipeline, row) => DoneAsync(row.Send(pipeline, store.RowKey(row.Key))));
            // An old row under another spelling of a key goes too, since it would be found before the new one.
            stale = replace ? [.. store.Keys().Except(keys)] : [];
            await CountAsync(stale, (pipeline, key) => pipeline.KeyDeleteAsync(store.RowKey(key)));
            await (await VerifyAsync(keys)).WriteAsync(store);
        }
        catch
        {
            await RemoveCanariesAsync(_load, _canaries);
            throw;
        }

        await RemoveCanariesAsync(before?.Load ?? "", before?.Canaries ?? []);
        if (await new RedisWatch(store, TimeProvider.System).FindLossAsync() is not null)
        {
            await RemoveCanariesAsync(_load, _canaries);
            throw await WithdrawAsync($"is losing keys as they are written, so the table will not stay whole. {MakeRoom}");
        }

        return stale.Length;
    }

    private static async Task<bool> DoneAsync(Task sent)
    {
        await sent;
        return true;
    }

    private static async Task<bool> ExpiresAsync(Task<TimeSpan?> timeToLive) => await timeToLive is not null;

    private async Task PlaceCanariesAsync()
    {
        _canaries = [.. Enumerable.Range(0, RedisMarker.UsualCanaries).Union(store.Shards(_load).Select(shard => shard.Canaries[0]))];
        try
        {
            await CountAsync(_canaries, (pipeline, number) => pipeline.StringSetAsync(store.CanaryKey(_load, number), "1"));
        }
        catch (RedisServerException error) when (RedisFault.CodeOf(error) == "NOPERM")
        {
            _canaries = [];
        }
    }

    private async Task<RedisMarker> VerifyAsync(IReadOnlyList<string> keys)
    {
        // Read before the rows are counted, so that no eviction falls between the two unseen.
        RedisMemory?[] reports = await Task.WhenAll(store.Shards(_load).Select(shard => RedisMemory.ReadAsync(shard.Server)));
        RedisMemory[] servers = [.. reports.OfType<RedisMemory>()];
        string? evicting = servers.FirstOrDefault(server => server.EvictsAnyKey)?.Policy;
        int kept = await CountAsync(keys, (pipeline, key) => pipeline.KeyExistsAsync(store.RowKey(key)));
        if (kept < keys.Count)
        {
            string cause = servers.Any(server => server.Evicted > 0)
                ? $"it is full and evicts keys ({evicting ?? servers[0].Policy}). {MakeRoom}"
                : "the others were evicted, deleted or lost with a node. Check its maxmemory and its log";
            throw await WithdrawAsync($"kept only {Wording.Count(kept)} of {Wording.Count(keys.Count)} rows: {cause}");
        }

        int expiring = servers.Any(server => server.EvictsExpiringKeys) ? await CountExpiringAsync(keys) : 0;
        if (evicting is not null || expiring > 0)
        {
            string what = evicting is null ? $"{Wording.Count(expiring)} rows that have an expiry" : $"rows ({evicting})";
            warn(
                $"{store.Place} may evict {what} when it is full, and the service then fails until they are loaded again. Set its maxmemory-policy to noeviction."
            );
        }

        if (servers.Length < reports.Length)
        {
            warn(
                $"{store.Place} does not answer INFO, so the eviction of a few rows could go unnoticed. Allow this user INFO, or see that the maxmemory-policy is noeviction."
            );
        }

        if (_canaries.Length == 0)
        {
            warn(
                $"{store.Place} does not let this user write the keys by which a loss of rows is noticed. Add ~{store.Marker}/* to its ACL."
            );
        }

        return new RedisMarker(
            _load,
            _canaries,
            servers.DistinctBy(server => server.RunId).ToDictionary(server => server.RunId, server => server.Evicted),
            CanBeEvicted: evicting is not null || expiring > 0
        );
    }

    private async Task<int> CountExpiringAsync(IReadOnlyList<string> keys)
    {
        try
        {
            return await CountAsync(keys, (pipeline, key) => ExpiresAsync(pipeline.KeyTimeToLiveAsync(store.RowKey(key))));
        }
        catch (Exception error) when (RedisFault.IsDenied(error))
        {
            return 0;
        }
    }

    /// <summary>Removes the marker of an earlier load, so that no service takes what is left for the table.</summary>
    private async Task<InputException> WithdrawAsync(string fault)
    {
        await ((Task)store.Database.KeyDeleteAsync(store.Marker)).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        return new InputException($"{store.Place} {fault}, then load again. Until then the service answers 503.");
    }

    /// <summary>A failure is let pass: canaries that stay behind take a few kilobytes and mean nothing.</summary>
    private async Task RemoveCanariesAsync(string load, int[] numbers)
    {
        Task removal = Task.WhenAll(numbers.Select(async number => await store.Database.KeyDeleteAsync(store.CanaryKey(load, number))));
        await removal.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    /// <returns>For how many items the command answered true.</returns>
    private async Task<int> CountAsync<T>(IEnumerable<T> items, Func<IBatch, T, Task<bool>> command)
    {
        int count = 0;
        foreach (T[] chunk in items.Chunk(RowsPerRoundTrip))
        {
            stop.ThrowIfCancellationRequested();
            count += (await store.PipelineAsync(chunk, command)).Count(answer => answer);
        }

        return count;
    }
}
