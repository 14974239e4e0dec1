using System.Diagnostics.CodeAnalysis;
using System.IO.Compression;
using System.Security.Cryptography;
using System.Text;
using System.Text.RegularExpressions;
using SplitBst.Core;
using SplitBst.Core.Storage;

namespace SplitBst.Preparation.MovieLens;

/// <summary>Fetches an official MovieLens zip and checks it against the checksum that GroupLens publishes.</summary>
internal sealed partial record MovieLensDownload(Uri Address, string Md5)
{
    public static readonly Uri GroupLens = new("https://files.grouplens.org/datasets/movielens/");

    private const int LargestZip = 64 << 20;

    private static readonly Dictionary<string, string> Checksums = new()
    {
        ["ml-1m"] = "c4d9eecfca2ab87c1945afe126590906",
        ["ml-100k"] = "0e33842e24a9c977be4e0107933c0723",
    };

    /// <summary>The data set that the file name of <paramref name="zipPath"/> names.</summary>
    public static MovieLensDownload For(string zipPath, Uri site)
    {
        string name = Path.GetFileNameWithoutExtension(zipPath);
        return Checksums.TryGetValue(name, out string? md5)
            ? new MovieLensDownload(new Uri($"{site.AbsoluteUri.TrimEnd('/')}/{name}.zip"), md5)
            : throw new InputException(
                $"{zipPath}: with --download, the path says what to fetch and where to keep it. End it in ml-1m.zip or ml-100k.zip."
            );
    }

    /// <summary>Keeps a file that is already there and whole.</summary>
    /// <returns>The licence, as the data set's README states it.</returns>
    public async Task<string> FetchAsync(string zipPath, CancellationToken cancellation)
    {
        bool exists = File.Exists(zipPath);
        byte[] zip = exists ? FileErrors.Reading(zipPath, () => File.ReadAllBytes(zipPath)) : await GetAsync(cancellation);
        if (Checksum(zip) is var actual && actual != Md5)
        {
            throw new InputException(
                exists
                    ? $"{zipPath} has MD5 {actual}, not {Md5}. Remove the file to fetch it again."
                    : $"{Address} arrived with MD5 {actual}, not {Md5}, and was not kept. Try again, or download the zip by hand and give its path."
            );
        }

        if (!exists)
        {
            AtomicFile.Write(zipPath, zip);
        }

        return Licence(zip);
    }

    [SuppressMessage("Security", "CA5351", Justification = "MD5 is the only checksum that GroupLens publishes.")]
    public static string Checksum(byte[] content) => Convert.ToHexStringLower(MD5.HashData(content));

    private static string Licence(byte[] zip)
    {
        using var archive = new ZipArchive(new MemoryStream(zip));
        using var reader = new StreamReader(archive.Entries.First(entry => entry.Name == "README").Open(), Encoding.Latin1);
        string readme = reader.ReadToEnd();
        return (LicenceSection().Match(readme) is { Success: true } section ? section.Value : readme).Trim();
    }

    private async Task<byte[]> GetAsync(CancellationToken cancellation)
    {
        using var http = new HttpClient { MaxResponseContentBufferSize = LargestZip, Timeout = TimeSpan.FromMinutes(10) };
        try
        {
            return await http.GetByteArrayAsync(Address, cancellation);
        }
        catch (Exception error)
            when (error is HttpRequestException or NotSupportedException or TaskCanceledException { InnerException: TimeoutException })
        {
            throw new InputException(
                $"{Address} could not be fetched: {error.Message} Check the connection, or download the zip by hand and give its path.",
                error
            );
        }
    }

    [GeneratedRegex(@"^[^\n]*USAGE LICENSE.*?(?=^CITATION)", RegexOptions.Singleline | RegexOptions.Multiline)]
    private static partial Regex LicenceSection();
}
