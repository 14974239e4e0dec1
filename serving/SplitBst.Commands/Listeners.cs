using System.Net.Security;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using Microsoft.AspNetCore.Server.Kestrel.Https;
using Microsoft.Extensions.Logging;
using SplitBst.Core;
using SplitBst.Core.Network;
using SplitBst.Serving.Diagnostics;
using SplitBst.Serving.Hosting;
using SplitBst.Serving.Settings;

namespace SplitBst.Commands;

/// <summary>Where the service listens. Off loopback it needs both TLS and credentials, unless a proxy provides them.</summary>
internal sealed class Listeners
{
    public const string UrlsKey = "Urls";
    public const string DefaultUrls = "http://127.0.0.1:5000";

    private const int MostConnections = 4096;

    private readonly Uri[] _addresses;
    private readonly SslServerAuthenticationOptions? _tls;
    private readonly Limits _limits;

    /// <param name="urls">Separated by semicolons.</param>
    /// <param name="settings">The service's settings.</param>
    /// <param name="identity">This party's certificate, and the credentials that callers need.</param>
    /// <param name="logger">Hears of refused certificates.</param>
    public Listeners(string urls, ServeSettings settings, PartyIdentity identity, ILogger logger)
    {
        _addresses = [.. urls.Split(';').Select(url => WebAddress.Parse(url, "--urls"))];
        _limits = settings.Limits;
        SslStreamCertificateContext? chain = settings.ServerCert is null ? null : LoadChain(settings.ServerCert, settings.ServerCertKey);
        if (chain is not null || identity.Trust.Own is not null)
        {
            _tls = identity.Trust.ServerOptions(identity.CertificateMode, logger.RefusedCertificate, chain);
        }

        foreach (Uri address in _addresses)
        {
            bool isTls = address.Scheme == Uri.UriSchemeHttps;
            string? mistake = (isTls, address.IsLoopback || settings.BehindProxy) switch
            {
                (true, _) when _tls is null => "needs a certificate. Add --cert FILE; 'splitbst certs' makes one.",
                (false, false) =>
                    "is plain HTTP, which is allowed on loopback only. Use https with --cert and credentials, or add --behind-proxy if a proxy provides them.",
                (true, false) when identity.Credentials.IsOpen =>
                    "would answer anyone, which is allowed on loopback only. Add --api-keys FILE, or at a partner --trust NAME=FILE.",
                _ => null,
            };
            if (mistake is not null)
            {
                throw new InputException($"--urls {WebAddress.Show(address)} {mistake}");
            }
        }

        if (identity.Credentials.Peers is not null && _addresses.All(address => address.Scheme != Uri.UriSchemeHttps))
        {
            throw new InputException("--trust needs an https address in --urls, since a peer shows its certificate through TLS.");
        }
    }

    public void Configure(KestrelServerOptions kestrel)
    {
        kestrel.AddServerHeader = false;
        kestrel.Limits.MaxRequestBodySize = _limits.BodyBytes;
        kestrel.Limits.MaxConcurrentConnections = MostConnections;
        foreach (Uri address in _addresses)
        {
            kestrel.Listen(WebAddress.ToEndPoint(address), listener =>
            {
                if (address.Scheme == Uri.UriSchemeHttps)
                {
                    listener.UseHttps(new TlsHandshakeCallbackOptions { OnConnection = _ => ValueTask.FromResult(_tls!) });
                }
            });
        }
    }

    private static SslStreamCertificateContext LoadChain(string path, string? keyPath) =>
        SslStreamCertificateContext.Create(Certificates.LoadOwn(path, keyPath), Certificates.LoadAll(path), offline: true);
}
