using System.Buffers;
using System.Runtime.InteropServices;
using System.Text.Json;
using SplitBst.Core.Features;
using SplitBst.Serving.Api;
using SplitBst.Serving.Scoring;

namespace SplitBst.Serving.Partner;

/// <param name="ModelVersion">The run that must answer; empty for the newest.</param>
/// <param name="Keys">Whose cut layers are wanted.</param>
internal sealed record EmbedRequest(string ModelVersion, IReadOnlyList<string> Keys)
{
    public static EmbedRequest FromJson(ReadOnlyMemory<byte> bytes, int mostKeys)
    {
        using JsonDocument json = ApiJson.Parse(bytes);
        var body = new JsonValueAt(json.RootElement);
        return new EmbedRequest(
            body.Optional("model_version")?.Text() ?? "",
            Array.ConvertAll(body.Required("keys").Items(mostKeys), key => key.Key())
        );
    }
}

internal sealed record JsonEmbedReply(string ModelVersion, float[][] CutLayers, bool[] Found, bool[] HasUnknown);

/// <summary>
/// The compact form of <c>/v1/embed</c>. Numbers are 32-bit little-endian, and text is its length and UTF-8.
/// A request is the run, the count and the keys. A reply is the run, the count, the width, a byte of flags for each key, and the floats.
/// </summary>
internal static class BinaryEmbed
{
    public const string MediaType = "application/vnd.splitbst.embed.v1";

    private const byte Found = 1;
    private const byte HasUnknown = 2;

    public static ReadOnlyMemory<byte> Write(EmbedRequest request)
    {
        var bytes = new ArrayBufferWriter<byte>();
        bytes.WriteText(request.ModelVersion);
        bytes.WriteNumber(request.Keys.Count);
        foreach (string key in request.Keys)
        {
            bytes.WriteText(key);
        }

        return bytes.WrittenMemory;
    }

    public static EmbedRequest ReadRequest(ReadOnlySpan<byte> bytes, int mostKeys)
    {
        var reader = new ByteReader(bytes, "The body");
        string version = reader.Text();
        uint count = reader.Number();
        string[] keys =
            count <= mostKeys
                ? new string[count]
                : throw RequestException.Bad($"The body has {count} keys, and the limit is {mostKeys}. Send fewer.");
        for (int key = 0; key < keys.Length; key++)
        {
            keys[key] = IdText.Normalize(reader.Text()).ToString();
        }

        reader.RequireEnd();
        return new EmbedRequest(version, keys);
    }

    public static ReadOnlyMemory<byte> Write(string runId, int width, PartnerReply reply)
    {
        var bytes = new ArrayBufferWriter<byte>(ReplySize(reply.Found.Length, width));
        bytes.WriteText(runId);
        bytes.WriteNumber(reply.Found.Length);
        bytes.WriteNumber(width);
        for (int key = 0; key < reply.Found.Length; key++)
        {
            bytes.Write([(byte)((reply.Found[key] ? Found : 0) | (reply.HasUnknown[key] ? HasUnknown : 0))]);
        }

        bytes.Write(MemoryMarshal.AsBytes(reply.CutLayer.AsSpan()));
        return bytes.WrittenMemory;
    }

    /// <summary>An upper bound.</summary>
    public static int ReplySize(int keys, int width) => 128 + (keys * (1 + (width * sizeof(float))));

    /// <exception cref="RequestException">It is not the reply that was asked for.</exception>
    public static PartnerReply ReadReply(ReadOnlySpan<byte> bytes, EmbedRequest asked, int width)
    {
        var reader = new ByteReader(bytes, "Its reply");
        if (reader.Text() != asked.ModelVersion || reader.Number() != asked.Keys.Count || reader.Number() != width)
        {
            throw RequestException.Bad("Its reply is for another run, party or number of keys.");
        }

        byte[] flags = reader.Take(asked.Keys.Count).ToArray();
        float[] cutLayer = MemoryMarshal.Cast<byte, float>(reader.Take((long)flags.Length * width * sizeof(float))).ToArray();
        reader.RequireEnd();
        return Array.TrueForAll(cutLayer, float.IsFinite)
            ? new PartnerReply(
                cutLayer,
                Array.ConvertAll(flags, flag => (flag & Found) != 0),
                Array.ConvertAll(flags, flag => (flag & HasUnknown) != 0)
            )
            : throw RequestException.Bad("Its reply holds a value that is not finite.");
    }
}
