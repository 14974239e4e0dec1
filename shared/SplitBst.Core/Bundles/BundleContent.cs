using System.Security.Cryptography;
using SplitBst.Core.Features;
using SplitBst.Core.Storage;

namespace SplitBst.Core.Bundles;

/// <summary>A bundle that is ready to be written.</summary>
internal sealed record BundleContent(Manifest Manifest, IReadOnlyDictionary<string, byte[]> Files)
{
    public static byte[] VocabulariesOf(FeatureEncoder encoder) =>
        StoredJson.Write(encoder.Codecs.ToDictionary(table => table.Key, table => table.Value.Store()));

    public static string Digest(ReadOnlySpan<byte> content) => Convert.ToHexStringLower(SHA256.HashData(content));

    public void WriteTo(string folder)
    {
        foreach ((string name, byte[] content) in Files)
        {
            AtomicFile.Write(Path.Combine(folder, name), content, secret: name == Bundle.SecretFile);
        }

        Manifest manifest = Manifest with { Files = Files.ToDictionary(file => file.Key, file => Digest(file.Value)) };
        AtomicFile.Write(Path.Combine(folder, Bundle.ManifestFile), StoredJson.Write(manifest));
    }
}
