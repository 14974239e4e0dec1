using System.Globalization;
using System.Net;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using System.Text;
using SplitBst.Core.Storage;

namespace SplitBst.Core.Network;

/// <summary>Makes and loads the PEM certificate by which a party is known.</summary>
internal static class Certificates
{
    /// <summary>Writes <c>name.crt</c>, for the other parties, and <c>name.key</c>, which only its owner may read.</summary>
    /// <returns>The certificate's path and SHA-256 fingerprint.</returns>
    public static (string Path, string Fingerprint) Create(string name, string folder, IEnumerable<string> hosts, DateTimeOffset expires)
    {
        string path = Path.Combine(folder, $"{name}.crt"),
            keyPath = KeyPathOf(path);
        if (new[] { path, keyPath }.FirstOrDefault(File.Exists) is { } taken)
        {
            throw new InputException($"{taken} exists, and other parties may rely on it. Move it away, or choose another --out folder.");
        }

        using var key = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        var request = new CertificateRequest($"CN={name}", key, HashAlgorithmName.SHA256);
        var names = new SubjectAlternativeNameBuilder();
        foreach (string host in hosts.Concat(["localhost", IPAddress.Loopback.ToString()]).Distinct())
        {
            if (IPAddress.TryParse(host, out IPAddress? address))
            {
                names.AddIpAddress(address);
            }
            else
            {
                names.AddDnsName(
                    Uri.CheckHostName(host) == UriHostNameType.Dns
                        ? host
                        : throw new InputException(
                            $"--host {host} is neither a host name nor an IP address. Leave out the scheme and port."
                        )
                );
            }
        }

        request.CertificateExtensions.Add(names.Build());
        request.CertificateExtensions.Add(
            new X509EnhancedKeyUsageExtension(
                [Oid.FromOidValue("1.3.6.1.5.5.7.3.1", OidGroup.All), Oid.FromOidValue("1.3.6.1.5.5.7.3.2", OidGroup.All)],
                critical: false
            )
        );

        // A day's head start forgives a peer whose clock is behind.
        using X509Certificate2 certificate = request.CreateSelfSigned(
            (expires < DateTimeOffset.UtcNow ? expires : DateTimeOffset.UtcNow).AddDays(-1),
            expires
        );
        AtomicFile.Write(keyPath, Encoding.ASCII.GetBytes(key.ExportPkcs8PrivateKeyPem() + "\n"), secret: true);
        AtomicFile.Write(path, Encoding.ASCII.GetBytes(certificate.ExportCertificatePem() + "\n"));
        return (path, certificate.GetCertHashString(HashAlgorithmName.SHA256));
    }

    /// <param name="path">The certificate.</param>
    /// <param name="keyPath">Its private key; by default the <c>.key</c> file beside it.</param>
    public static X509Certificate2 LoadOwn(string path, string? keyPath)
    {
        keyPath ??= KeyPathOf(path);
        try
        {
            using var certificate = X509Certificate2.CreateFromPem(ReadText(path), ReadText(keyPath));
            RequireCurrent(certificate, path);

            // Windows uses a key for TLS only once it has been through PKCS #12.
            return X509CertificateLoader.LoadPkcs12(certificate.Export(X509ContentType.Pkcs12), password: null);
        }
        catch (Exception error) when (error is CryptographicException or ArgumentException)
        {
            throw new InputException(
                $"{path} and {keyPath} are not a PEM certificate and its unencrypted private key. Make a pair with 'splitbst certs'.",
                error
            );
        }
    }

    /// <summary>Every certificate in a PEM file, in its order.</summary>
    public static X509Certificate2Collection LoadAll(string path)
    {
        X509Certificate2Collection certificates = [];
        try
        {
            certificates.ImportFromPem(ReadText(path));
        }
        catch (CryptographicException)
        {
            certificates.Clear();
        }

        return certificates.Count > 0
            ? certificates
            : throw new InputException(
                $"{path} holds no PEM certificate. Give the .crt file that the other party made with 'splitbst certs'."
            );
    }

    public static bool IsCurrent(X509Certificate2 certificate) =>
        certificate.NotBefore <= DateTime.Now && DateTime.Now <= certificate.NotAfter;

    /// <returns>The rest of a sentence about the certificate; null if it is valid at this moment.</returns>
    public static string? FindDateFault(X509Certificate2 certificate)
    {
        if (IsCurrent(certificate))
        {
            return null;
        }

        string clock = $"this machine's clock says {Show(DateTime.Now)}";
        return DateTime.Now < certificate.NotBefore
            ? $"is not valid until {Show(certificate.NotBefore)}, and {clock}. Check the clocks here and where it was made, or wait until then."
            : $"expired at {Show(certificate.NotAfter)}, and {clock}. If the clock is right, its owner must replace it.";

        static string Show(DateTime time) => time.ToUniversalTime().ToString("yyyy-MM-dd HH:mm:ss 'UTC'", CultureInfo.InvariantCulture);
    }

    public static void RequireCurrent(X509Certificate2 certificate, string path)
    {
        if (FindDateFault(certificate) is { } fault)
        {
            string remedy = certificate.NotAfter < DateTime.Now ? " 'splitbst certs' makes a new one." : "";
            throw new InputException($"{path} {fault}{remedy}");
        }
    }

    private static string KeyPathOf(string certificatePath) => Path.ChangeExtension(certificatePath, ".key");

    private static string ReadText(string path) => FileErrors.Reading(path, () => File.ReadAllText(path));
}
