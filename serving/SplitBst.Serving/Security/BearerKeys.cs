using System.Security.Cryptography;
using System.Text;
using Microsoft.AspNetCore.Http;
using SplitBst.Core;
using SplitBst.Core.Storage;
using SplitBst.Serving.Settings;

namespace SplitBst.Serving.Security;

/// <summary>A set of keys, of which only the digests are kept. They are compared in constant time.</summary>
internal sealed class BearerKeys
{
    private const int ShortestKey = 16;
    private const string Scheme = "Bearer ";

    private readonly List<byte[]> _digests = [];

    /// <param name="list">Keys with commas between them.</param>
    /// <param name="setting">The name of the setting that holds the list.</param>
    /// <param name="path">A file with one key a line.</param>
    public BearerKeys(string? list, string setting, string? path)
    {
        if (list is not null)
        {
            Add(list.Split(','), $"{SplitBstOptions.Section}__{setting}, entry");
        }

        if (path is not null)
        {
            Add(FileErrors.Reading(path, () => File.ReadAllLines(path)), $"{path}, line");
        }
    }

    public bool IsEmpty => _digests.Count == 0;

    /// <returns>The number of the key that the request holds; null if it holds none of them.</returns>
    public int? Find(HttpRequest request)
    {
        string header = request.Headers.Authorization.ToString();
        byte[] offered = Digest(header.StartsWith(Scheme, StringComparison.OrdinalIgnoreCase) ? header[Scheme.Length..].Trim() : "");
        int? found = null;
        for (int key = 0; key < _digests.Count; key++)
        {
            found = CryptographicOperations.FixedTimeEquals(offered, _digests[key]) ? key : found;
        }

        return found;
    }

    private static byte[] Digest(string key) => SHA256.HashData(Encoding.UTF8.GetBytes(key));

    private static InputException TooShort(string place, int number) =>
        new($"{place} {number}: an API key needs at least {ShortestKey} characters. 'openssl rand -hex 32' makes one.");

    private void Add(string[] entries, string place)
    {
        int before = _digests.Count;
        for (int entry = 0; entry < entries.Length; entry++)
        {
            string key = entries[entry].Trim();
            if (key.Length == 0 || key[0] == '#')
            {
                continue;
            }

            if (key.Length < ShortestKey)
            {
                throw TooShort(place, entry + 1);
            }

            _digests.Add(Digest(key));
        }

        // An empty list must not leave the service open.
        if (_digests.Count == before)
        {
            throw TooShort(place, 1);
        }
    }
}
