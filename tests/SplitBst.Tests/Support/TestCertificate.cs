using System.Net;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;

namespace SplitBst.Tests.Support;

/// <summary>Certificates that <c>splitbst certs</c> would not make.</summary>
internal static class TestCertificate
{
    /// <summary>Writes <c>name.crt</c> and <c>name.key</c>, for 127.0.0.1 alone.</summary>
    /// <param name="folder">Receives them.</param>
    /// <param name="name">The subject.</param>
    /// <param name="from">Its start, from now.</param>
    /// <param name="until">Its end, from now.</param>
    /// <param name="authorityUrl">If given, an authority signs it, whose certificate and OCSP answers are said to be there.</param>
    public static void Write(Scratch folder, string name, TimeSpan from, TimeSpan until, string? authorityUrl = null)
    {
        using ECDsa key = ECDsa.Create(ECCurve.NamedCurves.nistP256),
            authorityKey = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        var request = new CertificateRequest($"CN={name}", key, HashAlgorithmName.SHA256);
        var names = new SubjectAlternativeNameBuilder();
        names.AddIpAddress(IPAddress.Loopback);
        request.CertificateExtensions.Add(names.Build());
        if (authorityUrl is not null)
        {
            request.CertificateExtensions.Add(new X509AuthorityInformationAccessExtension([authorityUrl], [authorityUrl]));
        }

        DateTimeOffset now = DateTimeOffset.UtcNow;
        using X509Certificate2 certificate = authorityUrl is null
            ? request.CreateSelfSigned(now + from, now + until)
            : request.Create(new("CN=authority"), X509SignatureGenerator.CreateForECDsa(authorityKey), now + from, now + until, [1]);
        folder.Write($"{name}.crt", certificate.ExportCertificatePem() + "\n");
        folder.Write($"{name}.key", key.ExportPkcs8PrivateKeyPem());
    }
}
