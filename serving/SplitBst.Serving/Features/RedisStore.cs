using System.Net.Security;
using SplitBst.Core;
using SplitBst.Core.Network;
using StackExchange.Redis;

namespace SplitBst.Serving.Features;

/// <summary>A server that holds a part of the keys, or all of them.</summary>
/// <param name="Server">Where reads of those keys go.</param>
/// <param name="Canaries">The numbers of the canaries whose names fall on it.</param>
internal sealed record RedisShard(IServer Server, int[] Canaries)
{
    /// <summary>Of all keys.</summary>
    public double Share => (double)Canaries.Length / RedisStore.CanaryNames;
}

/// <summary>
/// A partner's table or log in Redis: <c>splitbst:PARTY:KEY</c> is a hash of a row's raw cells, or a sorted set of events. The key
/// <c>splitbst:PARTY</c> marks the table as loaded, so that an emptied Redis is a failure and not a table without rows.
/// </summary>
internal sealed class RedisStore : IDisposable
{
    /// <summary>Enough for some to fall on any shard that has more than a few of a cluster's 16,384 slots.</summary>
    public const int CanaryNames = 4096;

    private static readonly int[] EveryCanary = [.. Enumerable.Range(0, CanaryNames)];

    private readonly ConnectionMultiplexer _connection;
    private readonly RedisFault _fault;
    private readonly string _party;

    /// <summary>Connects in the background, and again after any loss; until then calls fail at once.</summary>
    public RedisStore(string url, string party, TimeSpan timeout)
    {
        var address = new RedisAddress(url);
        (_party, Place, _fault) = (party, address.Place, new RedisFault(address));
        var options = new ConfigurationOptions
        {
            Ssl = address.IsTls,
            User = address.User,
            Password = address.Password,
            DefaultDatabase = address.Database,
            AbortOnConnectFail = false,
            ConnectRetry = 1,
            ConnectTimeout = (int)Math.Clamp(timeout.TotalMilliseconds, 2000, 6000),
            AsyncTimeout = (int)timeout.TotalMilliseconds,
            BacklogPolicy = BacklogPolicy.FailFast,
            ReconnectRetryPolicy = new LinearRetry(500),
            IncludeDetailInExceptions = false,

            // The client counts INFO among the administrator's commands.
            AllowAdmin = true,
            SslClientAuthenticationOptions = host => new SslClientAuthenticationOptions
            {
                TargetHost = host,
                CertificateChainPolicy = PartyTrust.OfflineChain(),
                RemoteCertificateValidationCallback = (_, certificate, chain, errors) => _fault.Accepts(certificate, chain, errors),
            },
        };
        foreach ((string host, int port) in address.Seeds)
        {
            options.EndPoints.Add(host, port);
        }

        options.ConnectionAttemptCompleted += (_, attempt) => _fault.Note(attempt);
        _connection = ConnectionMultiplexer.Connect(options);
        _fault.WaitForFirstAttempt();
        if (FindMisuse() is { } misuse)
        {
            Dispose();
            throw new InputException($"{Place} {misuse}");
        }
    }

    public string Place { get; }

    public IDatabase Database => _connection.GetDatabase();

    public RedisKey Marker => $"splitbst:{_party}";

    public bool IsReadOnly => Connected() is [_, ..] servers && servers.All(server => server.IsReplica);

    /// <summary>Whether Redis or its client raised it.</summary>
    public static bool IsFailure(Exception error) => error is RedisException or RedisCommandException or TimeoutException;

    public RedisKey RowKey(string key) => $"splitbst:{_party}:{key}";

    /// <summary>Outside the rows' prefix, so that no key can be mistaken for it.</summary>
    public RedisKey CanaryKey(string load, int number) => $"splitbst:{_party}/{load}/{number}";

    /// <param name="load">Whose canaries are to be placed.</param>
    public RedisShard[] Shards(string load)
    {
        IServer first = _connection.GetServer(Marker);
        if (first.ServerType != ServerType.Cluster)
        {
            return [new RedisShard(first, EveryCanary)];
        }

        return
        [
            .. EveryCanary
                .GroupBy(number => _connection.GetServer(CanaryKey(load, number)))
                .Select(shard => new RedisShard(shard.Key, [.. shard])),
        ];
    }

    /// <summary>Every key of the table.</summary>
    public IEnumerable<string> Keys() =>
        Connected()
            .Where(server => !server.IsReplica)
            .SelectMany(server => server.Keys(Database.Database, RowKey("*").ToString(), pageSize: 1000))
            .Select(name => name.ToString()[RowKey("").ToString().Length..]);

    /// <summary>Sends a command for each item in one round trip.</summary>
    public Task<TReply[]> PipelineAsync<TItem, TReply>(IEnumerable<TItem> items, Func<IBatch, TItem, Task<TReply>> command)
    {
        IBatch pipeline = Database.CreateBatch();
        Task<TReply[]> replies = Task.WhenAll(items.Select(item => command(pipeline, item)));
        pipeline.Execute();
        return replies;
    }

    /// <returns>The rest of a sentence about the server, which holds no key, address or password.</returns>
    public string Diagnose(Exception error) => FindMisuse() ?? _fault.Explain(error, Connected().Length > 0);

    public void Dispose() => _connection.Dispose();

    private IServer[] Connected() => Array.FindAll(_connection.GetServers(), server => server.IsConnected);

    private string? FindMisuse()
    {
        if (_connection.GetServers().Any(server => server.ServerType == ServerType.Sentinel))
        {
            return $"is a Sentinel, and {RedisAddress.NoSentinel}";
        }

        IServer[] servers = Connected();
        if (Database.Database > 0 && servers.Any(server => server.ServerType == ServerType.Cluster))
        {
            return "is a cluster, which has database 0 only. Remove the number from the URL.";
        }

        // The client would pick one of them, and not always the same.
        return servers.Count(server => !server.IsReplica) > 1 && servers.Any(server => server.ServerType != ServerType.Cluster)
            ? "is several servers that are not one cluster. Give one of them."
            : null;
    }
}
