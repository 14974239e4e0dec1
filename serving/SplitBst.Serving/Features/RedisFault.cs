using System.Collections.Concurrent;
using System.Net.Security;
using System.Net.Sockets;
using System.Security.Cryptography.X509Certificates;
using System.Text.RegularExpressions;
using SplitBst.Core.Network;
using SplitBst.Core.Text;
using StackExchange.Redis;

namespace SplitBst.Serving.Features;

/// <summary>
/// Says why Redis cannot be used, as the rest of a sentence about it. Redis's own messages may quote a key, and its
/// client's an address, so neither is passed on whole.
/// </summary>
internal sealed partial class RedisFault(RedisAddress address)
{
    public const string ReadOnly = "is a read-only replica. Give the address of its primary.";

    private static readonly TimeSpan ReportDelay = TimeSpan.FromSeconds(3);

    private readonly TaskCompletionSource _reported = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly ConcurrentDictionary<string, ConnectionAttemptCompletedEventArgs> _lastAttempts = [];
    private volatile string? _certificateFault;

    public static bool IsDenied(Exception error) => error is RedisServerException && (CodeOf(error) is "NOPERM" or "ERR");

    public static string CodeOf(Exception error) => TextOf(error).Split(' ')[0];

    /// <summary>The client reports an attempt from another thread, and one that timed out only at its next heartbeat.</summary>
    public void WaitForFirstAttempt() => _reported.Task.Wait(ReportDelay);

    public void Note(ConnectionAttemptCompletedEventArgs attempt)
    {
        if (attempt.ConnectionType == ConnectionType.Interactive)
        {
            _lastAttempts[$"{attempt.EndPoint}"] = attempt;
            _reported.TrySetResult();
        }
    }

    /// <summary>The platform's verdict on the server's certificate, with the reason kept.</summary>
    public bool Accepts(X509Certificate? certificate, X509Chain? chain, SslPolicyErrors errors)
    {
        if (errors == SslPolicyErrors.None)
        {
            _certificateFault = null;
            return true;
        }

        IEnumerable<X509Certificate2> shown = chain?.ChainElements.Select(element => element.Certificate) ?? [];
        if (shown.Select(Certificates.FindDateFault).FirstOrDefault(fault => fault is not null) is { } dates)
        {
            _certificateFault = $"shows a certificate that {dates}";
        }
        else if (certificate is not null && errors == SslPolicyErrors.RemoteCertificateNameMismatch)
        {
            _certificateFault = "shows a certificate for another host name. Write the name that is on the certificate in the URL.";
        }
        else
        {
            _certificateFault =
                "shows a certificate that this machine does not trust. Add its authority to the system's store, or on Linux name that file in SSL_CERT_FILE.";
        }

        return false;
    }

    public string Explain(Exception error, bool isAnyConnected)
    {
        if (FindServerError(error) is { } refusal)
        {
            return Explain(refusal);
        }

        if (error is RedisCommandException && address.Database > 0)
        {
            return NoDatabase();
        }

        if (error is TimeoutException && isAnyConnected)
        {
            return "did not answer in time. Check its load and the network.";
        }

        // Of several nodes, the one that got furthest says most.
        ConnectionAttemptCompletedEventArgs? attempt = _lastAttempts.Values.Where(last => !last.IsSuccess).MaxBy(last => last.Stage);
        if (FindServerError(attempt?.Exception) is { } handshake)
        {
            return Explain(handshake);
        }

        return attempt?.Stage switch
        {
            ConnectionAttemptStage.Tls => _certificateFault ?? "did not complete a TLS handshake. If it has no TLS, write redis://.",
            ConnectionAttemptStage.Handshake when attempt.FailureType == ConnectionFailureType.AuthenticationFailure => WrongLogin(),
            ConnectionAttemptStage.Handshake when address.IsTls =>
                "closed the connection after TLS, as it does if it wants a client certificate. None can be given: set tls-auth-clients to no.",
            ConnectionAttemptStage.Handshake =>
                "takes the connection but does not answer as Redis. Check the port; if it has TLS, write rediss://.",
            null when isAnyConnected => "dropped a connection. See its log, and check that every node runs.",
            _ when isAnyConnected => "has a node that cannot be reached. Check that every node runs, at the address that it announces.",
            _ when attempt?.Exception?.GetBaseException()
                    is SocketException { SocketErrorCode: SocketError.HostNotFound or SocketError.TryAgain } =>
                "cannot be reached, since its host name is not known. Check the address.",
            _ => "cannot be reached. Check that it runs, and the address.",
        };
    }

    /// <summary>The client puts the reply's type before an error that came in the handshake.</summary>
    private static string TextOf(Exception error) => error.Message.Replace("SimpleError: ", "", StringComparison.Ordinal);

    private static RedisServerException? FindServerError(Exception? error) =>
        error is null or RedisServerException ? error as RedisServerException : FindServerError(error.InnerException);

    [GeneratedRegex(@"run the '([\w|-]+)' command")]
    private static partial Regex DeniedCommand();

    private string NoDatabase() => $"has no database {address.Database}. Check the number in the URL.";

    private string WrongLogin() =>
        address.Password is null
            ? "wants a password. Write it in the URL, as redis://[user]:password@host."
            : "refused the password. Check the user and password in the URL, and that the user is on.";

    private string Explain(RedisServerException error) =>
        CodeOf(error) switch
        {
            "NOAUTH" or "WRONGPASS" => WrongLogin(),
            "NOPERM" when DeniedCommand().Match(error.Message) is { Success: true } command =>
                $"does not let this user run {command.Groups[1].Value.ToUpperInvariant()}. Add that command to the user's ACL.",
            "NOPERM" => "does not let this user at the table's keys. Add ~splitbst:* to the user's ACL.",
            "OOM" => "is full: it has reached its maxmemory. Raise that, or free memory.",
            "READONLY" => ReadOnly,
            "MISCONF" => "takes no writes, since it cannot save to its disk. See its log.",
            "NOREPLICAS" => "takes no writes while it has too few replicas. Bring them back.",
            "LOADING" => "is still reading its data from disk. Wait for it.",
            "BUSY" => "is busy with a script. Wait for it.",
            "MASTERDOWN" => "is a replica that has lost its primary. Bring that back.",
            "CLUSTERDOWN" => "is a cluster that has lost a shard. Bring its node back.",
            "MOVED" or "ASK" =>
                "is a cluster with a node that cannot be reached. Check that every node runs, at the address that it announces.",
            "DENIED" => "is in protected mode, and answers only its own host. Give it a password.",
            "WRONGTYPE" =>
                "holds another type under the name of a row, which is a hash for a table and a sorted set for a log. Delete that key.",
            _ when error.Message.Contains("DB index", StringComparison.Ordinal) => NoDatabase(),
            _ when error.Message.Contains("max number of clients", StringComparison.Ordinal) => "has reached its maxclients. Raise that.",
            _ when error.Message.Contains("password", StringComparison.Ordinal) => WrongLogin(),
            _ => $"refused a command ({Wording.Printable(TextOf(error).Split('\'', '`', ';')[0].Trim(), 100)}). See its log.",
        };
}
