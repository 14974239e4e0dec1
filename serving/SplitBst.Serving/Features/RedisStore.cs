using System.Globalization;
using SplitBst.Core;
using StackExchange.Redis;

namespace SplitBst.Serving.Features;

/// <summary>
/// A partner's table in Redis: the hash <c>splitbst:PARTY:KEY</c> holds a row's raw cells by column. The key
/// <c>splitbst:PARTY</c> marks the table as loaded, so that an emptied Redis is a failure and not a table without rows.
/// </summary>
internal sealed class RedisStore : IDisposable
{
    private const int DefaultPort = 6379;

    private readonly ConnectionMultiplexer _connection;
    private readonly string _party;
    private readonly string _startLog;

    /// <summary>Connects in the background, and again after any loss; until then calls fail at once.</summary>
    public RedisStore(string url, string party, TimeSpan timeout)
    {
        _party = party;
        int database = 0;
        if (
            !IsRedis(url)
            || !Uri.TryCreate(url, UriKind.Absolute, out Uri? address)
            || address.Host.Length == 0
            || (
                address.AbsolutePath.Length > 1
                && !int.TryParse(address.AbsolutePath[1..], NumberStyles.None, CultureInfo.InvariantCulture, out database)
            )
        )
        {
            // The URL is not repeated, since it may hold a password.
            throw new InputException(
                "The Redis address cannot be read. Write it as redis://[user:password@]host[:port][/database], or rediss:// for TLS."
            );
        }

        string[] login = [.. address.UserInfo.Split(':', 2).Select(Uri.UnescapeDataString)];
        int port = address.Port > 0 ? address.Port : DefaultPort;
        Place = $"Redis at {address.Host}:{port}";
        using var startLog = new StringWriter();
        _connection = ConnectionMultiplexer.Connect(
            new ConfigurationOptions
            {
                EndPoints = { { address.DnsSafeHost, port } },
                Ssl = address.Scheme == "rediss",
                User = login is [{ Length: > 0 } user, _] ? user : null,
                Password = login[^1].Length > 0 ? login[^1] : null,
                DefaultDatabase = database,
                AbortOnConnectFail = false,
                ConnectRetry = 1,
                ConnectTimeout = 2000,
                AsyncTimeout = (int)timeout.TotalMilliseconds,
                BacklogPolicy = BacklogPolicy.FailFast,
                ReconnectRetryPolicy = new LinearRetry(500),
                IncludeDetailInExceptions = false,
            },
            startLog
        );
        _startLog = startLog.ToString();
    }

    public string Place { get; }

    /// <summary>Why the server cannot be used, in words that hold no key or password.</summary>
    public string Diagnose(Exception error) =>
        _connection.GetServers().Any(server => server.IsConnected)
            ? $"it refused the command ({error.Message.Split(';')[0]}). Check the database number and the user's rights"
        : $"{error.InnerException?.Message} {_startLog}".Contains("Authentication", StringComparison.OrdinalIgnoreCase)
        || _startLog.Contains("NOAUTH", StringComparison.Ordinal)
        || _startLog.Contains("WRONGPASS", StringComparison.Ordinal)
            ? "it refused the password. Check the user and password in the URL"
        : "it cannot be reached. Check that it runs, and the address";

    public IDatabase Database => _connection.GetDatabase();

    public RedisKey Marker => $"splitbst:{_party}";

    public static bool IsRedis(string source) =>
        source.StartsWith("redis://", StringComparison.Ordinal) || source.StartsWith("rediss://", StringComparison.Ordinal);

    public RedisKey RowKey(string key) => $"splitbst:{_party}:{key}";

    /// <summary>Every key of the table.</summary>
    public IEnumerable<string> Keys() =>
        _connection
            .GetServers()
            .Where(server => !server.IsReplica)
            .SelectMany(server => server.Keys(Database.Database, RowKey("*").ToString(), pageSize: 1000))
            .Select(name => name.ToString()[RowKey("").ToString().Length..]);

    public void Dispose() => _connection.Dispose();
}
