using System.Globalization;
using System.Text.RegularExpressions;
using SplitBst.Core;

namespace SplitBst.Serving.Features;

/// <summary>A Redis URL, which may name several nodes of one cluster. It is never shown, since it may hold a password.</summary>
internal sealed partial class RedisAddress
{
    public const string NoSentinel = "Sentinel is not supported. Give an address that follows the primary, or the nodes of a cluster.";

    private const int DefaultPort = 6379;

    public RedisAddress(string url)
    {
        Match parts = Url().Match(url);
        string scheme = parts.Groups["scheme"].Value.ToLowerInvariant();
        if (scheme.Contains("sentinel", StringComparison.Ordinal))
        {
            throw new InputException($"Redis {NoSentinel}");
        }

        int database = 0;
        string path = parts.Groups["database"].Value;
        if (
            scheme is not ("redis" or "rediss")
            || (path.Length > 0 && !int.TryParse(path, NumberStyles.None, CultureInfo.InvariantCulture, out database))
        )
        {
            throw Unreadable();
        }

        string[] login = [.. parts.Groups["login"].Value.Split(':', 2).Select(Uri.UnescapeDataString)];
        User = login is [{ Length: > 0 } user, _] ? user : null;
        Password = login[^1].Length > 0 ? login[^1] : null;
        Seeds = [.. parts.Groups["hosts"].Value.Split(',').Select(ReadSeed).Distinct()];
        IsTls = scheme == "rediss";
        Database = database;
    }

    public IReadOnlyList<(string Host, int Port)> Seeds { get; }

    public bool IsTls { get; }

    public string? User { get; }

    public string? Password { get; }

    public int Database { get; }

    public string Place => $"Redis at {string.Join(',', Seeds.Select(seed => $"{seed.Host}:{seed.Port}"))}";

    /// <summary>Also true of the schemes that are refused, so that their passwords are not shown as a missing file's name.</summary>
    public static bool IsRedis(string source) => Scheme().IsMatch(source);

    private static (string Host, int Port) ReadSeed(string text) =>
        Uri.TryCreate($"redis://{text.Trim()}", UriKind.Absolute, out Uri? seed) && seed.Host.Length > 0
            ? (seed.DnsSafeHost, seed.Port > 0 ? seed.Port : DefaultPort)
            : throw Unreadable();

    private static InputException Unreadable() =>
        new(
            "The Redis address cannot be read. Write it as redis://[user:password@]host[:port][,host[:port]...][/database], or rediss:// for TLS. "
                + "In a password, write @ / ? # as %40 %2F %3F %23."
        );

    [GeneratedRegex(@"^(?<scheme>[\w+-]+)://((?<login>[^/?#@]*)@)?(?<hosts>[^/?#@]+)(/(?<database>[^?#]*))?([?#][^@]*)?$")]
    private static partial Regex Url();

    [GeneratedRegex(@"^(redis|sentinel|valkey)[\w+-]*://", RegexOptions.IgnoreCase)]
    private static partial Regex Scheme();
}
