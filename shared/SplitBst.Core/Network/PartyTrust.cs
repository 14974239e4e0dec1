using System.Net.Security;
using System.Security.Authentication;
using System.Security.Cryptography.X509Certificates;
using SplitBst.Core.Text;

namespace SplitBst.Core.Network;

/// <summary>
/// A party's own certificate and the exact certificates that it expects of its peers. No authority is trusted and no
/// host name is checked: a peer is whoever holds the key of the certificate pinned for it.
/// </summary>
internal sealed class PartyTrust
{
    private readonly Dictionary<string, X509Certificate2Collection> _pinned;

    /// <param name="certificate">This party's certificate file, if it has one.</param>
    /// <param name="key">Its private key file, if that is not beside it.</param>
    /// <param name="peers">Each peer's certificate file. A file may hold several, while one replaces another.</param>
    public PartyTrust(string? certificate = null, string? key = null, IReadOnlyDictionary<string, string>? peers = null)
    {
        Own = certificate is null ? null : Certificates.LoadOwn(certificate, key);
        _pinned = [];
        foreach ((string peer, string path) in peers ?? new Dictionary<string, string>())
        {
            _pinned[peer] = Certificates.LoadAll(path);
            if (!_pinned[peer].Any(Certificates.IsCurrent))
            {
                Certificates.RequireCurrent(_pinned[peer].MaxBy(pinned => pinned.NotAfter)!, path);
            }
        }
    }

    public static string CertSetting => Caller.Sets("--cert", "Cert");

    public static string TrustSetting => Caller.Sets("--trust", "Trust");

    public X509Certificate2? Own { get; }

    public bool HasPeers => _pinned.Count > 0;

    public bool IsAnyPeer(X509Certificate? presented) => _pinned.Keys.Any(peer => Is(peer, presented));

    /// <returns>A sentence, if the certificate is a peer's and only its dates are against it.</returns>
    public string? FindDateFault(X509Certificate? presented) =>
        _pinned.Keys.Select(peer => FindDateFault(peer, presented)).FirstOrDefault(fault => fault is not null);

    /// <summary>Refuses a way of calling a peer that is less safe than it should be, or than the user meant it to be.</summary>
    public void RequireSafeCall(string peer, Uri address)
    {
        string option = Caller.Sets($"--peer {peer}={WebAddress.Show(address)}", $"{peer} at {WebAddress.Show(address)}");
        string pin = Caller.Sets($"--trust {peer}=FILE", $"Trust[\"{peer}\"]");
        if (address.Scheme == Uri.UriSchemeHttps && (Own is null || !_pinned.ContainsKey(peer)))
        {
            throw new InputException(
                $"{option} needs mutual TLS. Add {CertSetting} with your certificate and {pin} with theirs; 'splitbst certs' makes them."
            );
        }

        if (address.Scheme == Uri.UriSchemeHttp && (!address.IsLoopback || _pinned.ContainsKey(peer)))
        {
            throw new InputException(
                $"{option}: plain HTTP is allowed on loopback only, and without {TrustSetting}. Use an https URL with {CertSetting} and {pin}."
            );
        }
    }

    /// <param name="peer">Who is called.</param>
    /// <param name="verdict">Learns whether the peer showed the pinned certificate. One that is out of date fails with its own message.</param>
    public SslClientAuthenticationOptions ClientOptions(string peer, Action<bool>? verdict = null) =>
        new()
        {
            ClientCertificateContext = OwnContext(),
            CertificateChainPolicy = OfflineChain(),
            RemoteCertificateValidationCallback = (_, presented, _, _) =>
            {
                if (FindDateFault(peer, presented) is { } fault)
                {
                    throw new PeerCertificateException(fault);
                }

                bool isPinned = Is(peer, presented);
                verdict?.Invoke(isPinned);
                return isPinned
                    ? true
                    : throw new PeerCertificateException(
                        $"It showed a certificate other than the one in {Caller.Sets($"--trust {peer}", $"Trust[\"{peer}\"]")}. Check the address, and compare fingerprints with them."
                    );
            },
        };

    /// <summary>
    /// The listening side, for Kestrel's <c>TlsHandshakeCallbackOptions.OnConnection</c>. Given a bare certificate instead,
    /// Kestrel would fetch its issuers and OCSP answers from the authority.
    /// </summary>
    /// <param name="mode">What a client must show. A certificate that is shown must be a peer's.</param>
    /// <param name="refused">Learns, in a sentence, why a client was refused.</param>
    /// <param name="chain">What clients see instead of this party's own certificate.</param>
    public SslServerAuthenticationOptions ServerOptions(
        PeerCertificateMode mode,
        Action<string> refused,
        SslStreamCertificateContext? chain = null
    ) =>
        new()
        {
            ServerCertificateContext = chain ?? OwnContext() ?? throw new InvalidOperationException("TLS needs a certificate."),
            ClientCertificateRequired = mode != PeerCertificateMode.None,
            CertificateChainPolicy = OfflineChain(),
            RemoteCertificateValidationCallback = (_, presented, _, _) =>
            {
                if (presented is null ? mode != PeerCertificateMode.Required : IsAnyPeer(presented))
                {
                    return true;
                }

                refused(
                    presented is null
                        ? "It showed no certificate."
                        : FindDateFault(presented) ?? $"Its certificate is not in {TrustSetting}."
                );
                return false;
            },
        };

    /// <summary>Keeps the TLS stack from fetching URLs that a stranger's certificate names.</summary>
    public static X509ChainPolicy OfflineChain() =>
        new() { DisableCertificateDownloads = true, RevocationMode = X509RevocationMode.NoCheck };

    private SslStreamCertificateContext? OwnContext() =>
        Own is null ? null : SslStreamCertificateContext.Create(Own, additionalCertificates: null, offline: true);

    private bool Is(string peer, X509Certificate? presented) => Find(peer, presented) is { } pinned && Certificates.IsCurrent(pinned);

    private string? FindDateFault(string peer, X509Certificate? presented) =>
        Find(peer, presented) is { } pinned && Certificates.FindDateFault(pinned) is { } fault ? $"{peer}'s certificate {fault}" : null;

    private X509Certificate2? Find(string peer, X509Certificate? presented) =>
        presented is not null && _pinned.TryGetValue(peer, out X509Certificate2Collection? pinned)
            ? pinned.FirstOrDefault(certificate => certificate.RawDataMemory.Span.SequenceEqual(presented.GetRawCertData()))
            : null;
}

/// <summary>Whether a listener asks its clients for a certificate.</summary>
internal enum PeerCertificateMode
{
    None,
    Optional,
    Required,
}

/// <summary>Ends a handshake with the reason, which the TLS stack would not keep.</summary>
internal sealed class PeerCertificateException(string message) : AuthenticationException(message);
