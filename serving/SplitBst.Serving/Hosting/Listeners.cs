using System.Net.Security;
using System.Security.Cryptography.X509Certificates;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using Microsoft.AspNetCore.Server.Kestrel.Https;
using Microsoft.Extensions.Logging;
using SplitBst.Core;
using SplitBst.Core.Network;
using SplitBst.Serving.Diagnostics;
using SplitBst.Serving.Security;
using SplitBst.Serving.Settings;

namespace SplitBst.Serving.Hosting;

/// <summary>Where the service listens. Off loopback it needs both TLS and credentials, unless a proxy provides them.</summary>
internal sealed class Listeners
{
    public const string UrlsKey = "Urls";
    public const string DefaultUrls = "http://127.0.0.1:5000";

    private readonly Uri[] _addresses;
    private readonly HttpsConnectionAdapterOptions _tls;
    private readonly Limits _limits;

    /// <param name="urls">Separated by semicolons.</param>
    /// <param name="settings">The service's settings.</param>
    /// <param name="own">This party's certificate.</param>
    /// <param name="gate">The credentials that callers need.</param>
    /// <param name="logger">Hears of refused certificates.</param>
    public Listeners(string urls, ServeSettings settings, X509Certificate2? own, Gate gate, ILogger logger)
    {
        _addresses = [.. urls.Split(';').Select(url => WebAddress.Parse(url, "--urls"))];
        _limits = settings.Limits;
        X509Certificate2? shown = settings.ServerCert is null ? own : Certificates.LoadOwn(settings.ServerCert, settings.ServerCertKey);
        X509Certificate2Collection? chain = settings.ServerCert is null ? null : Certificates.LoadAll(settings.ServerCert);

        // Given the certificate itself, Kestrel would fetch its issuers and OCSP answers from the authority.
        SslStreamCertificateContext? offline = shown is null ? null : SslStreamCertificateContext.Create(shown, chain, offline: true);
        _tls = new HttpsConnectionAdapterOptions
        {
            ServerCertificateSelector = (_, _) => shown,

            // Health probes have no certificate, so the gate demands one route by route.
            ClientCertificateMode = gate.Peers is null ? ClientCertificateMode.NoCertificate : ClientCertificateMode.AllowCertificate,
            ClientCertificateValidation = (certificate, _, _) =>
            {
                bool isPinned = gate.Peers?.IsAnyPeer(certificate) == true;
                if (!isPinned)
                {
                    logger.RefusedCertificate(gate.Peers?.FindDateFault(certificate) ?? "Its certificate is not in --trust.");
                }

                return isPinned;
            },
            OnAuthenticate = (_, tls) =>
            {
                tls.ServerCertificateSelectionCallback = null;
                tls.ServerCertificateContext = offline;
                tls.CertificateChainPolicy = PartyTrust.OfflineChain();
            },
        };
        foreach (Uri address in _addresses)
        {
            bool isTls = address.Scheme == Uri.UriSchemeHttps;
            string? mistake = (isTls, address.IsLoopback || settings.BehindProxy) switch
            {
                (true, _) when shown is null => "needs a certificate. Add --cert FILE; 'splitbst certs' makes one.",
                (false, false) =>
                    "is plain HTTP, which is allowed on loopback only. Use https with --cert and credentials, or add --behind-proxy if a proxy provides them.",
                (true, false) when gate.IsOpen =>
                    "would answer anyone, which is allowed on loopback only. Add --api-keys FILE, or at a partner --trust NAME=FILE.",
                _ => null,
            };
            if (mistake is not null)
            {
                throw new InputException($"--urls {WebAddress.Show(address)} {mistake}");
            }
        }

        if (gate.Peers is not null && _addresses.All(address => address.Scheme != Uri.UriSchemeHttps))
        {
            throw new InputException("--trust needs an https address in --urls, since a peer shows its certificate through TLS.");
        }
    }

    public void Configure(KestrelServerOptions kestrel)
    {
        kestrel.AddServerHeader = false;
        kestrel.Limits.MaxRequestBodySize = _limits.BodyBytes;
        kestrel.Limits.MaxConcurrentConnections = Limits.Connections;
        foreach (Uri address in _addresses)
        {
            kestrel.Listen(WebAddress.ToEndPoint(address), listener =>
                _ = address.Scheme == Uri.UriSchemeHttps ? listener.UseHttps(_tls) : listener
            );
        }
    }
}
