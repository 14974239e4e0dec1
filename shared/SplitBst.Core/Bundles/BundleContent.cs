using System.Security.Cryptography;
using SplitBst.Core.Features;
using SplitBst.Core.Storage;

namespace SplitBst.Core.Bundles;

/// <summary>A file of a bundle, which may be too large for an array.</summary>
internal sealed record BundleFile(Action<Stream> WriteTo)
{
    public static implicit operator BundleFile(byte[] content) => new(stream => stream.Write(content));

    public void Write(string path)
    {
        using var file = new AtomicFile(path, secret: Path.GetFileName(path) == Bundle.SecretFile);
        WriteTo(file.Stream);
        file.Commit();
    }
}

/// <summary>A bundle that is ready to be written.</summary>
internal sealed record BundleContent(Manifest Manifest, IReadOnlyDictionary<string, BundleFile> Files)
{
    public static byte[] VocabulariesOf(FeatureEncoder encoder) =>
        StoredJson.Write(encoder.Codecs.ToDictionary(table => table.Key, table => table.Value.Store()));

    public static string Digest(ReadOnlySpan<byte> content) => Convert.ToHexStringLower(SHA256.HashData(content));

    public static string Digest(string path)
    {
        using var file = new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.Read | FileShare.Delete, bufferSize: 1 << 20);
        return Convert.ToHexStringLower(SHA256.HashData(file));
    }

    public void WriteTo(string folder)
    {
        foreach ((string name, BundleFile content) in Files)
        {
            content.Write(Path.Combine(folder, name));
        }

        Manifest manifest = Manifest with { Files = Files.Keys.ToDictionary(name => name, name => Digest(Path.Combine(folder, name))) };
        if (Files.Keys.Any(name => name.EndsWith(Bundle.DataSuffix, StringComparison.Ordinal)))
        {
            manifest = manifest with { FormatVersion = 2, Requires = [.. manifest.Requires ?? [], Manifest.ExternalData] };
        }

        AtomicFile.Write(Path.Combine(folder, Bundle.ManifestFile), StoredJson.Write(manifest));
    }
}
