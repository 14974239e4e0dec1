using System.Buffers.Text;
using System.Text.Json;
using System.Text.Json.Serialization;
using SplitBst.Core.Matching;
using SplitBst.Core.Storage;
using SplitBst.Serving.Api;

namespace SplitBst.Serving.Partner;

/// <summary>The body of <c>/v1/match</c>. Points are those of ristretto255, joined, in Base64.</summary>
/// <param name="Session">Any text. One that is new makes the partner look at its keys afresh.</param>
/// <param name="Points">Keys that the label party has blinded.</param>
/// <param name="Page">Which of the partner's own blinded keys to send as well, from 0.</param>
internal sealed record MatchRequest(string Session, byte[] Points, int? Page = null)
{
    public const string Route = "/v1/match";

    private const int LongestSession = 64;

    [JsonIgnore]
    public int Keys => Points.Length / Blinder.PointBytes;

    public static MatchRequest FromJson(ReadOnlyMemory<byte> bytes, int mostKeys)
    {
        using JsonDocument json = ApiJson.Parse(bytes);
        JsonValueAt body = new JsonValueAt(json.RootElement).Only("session", "points", "page");
        string session = body.Required("session").Text();
        string text = body.Required("points").Text();
        if (session.Length > LongestSession || !Base64.IsValid(text, out int length) || length > (long)mostKeys * Blinder.PointBytes)
        {
            throw body.Mistake($"must have a session of up to {LongestSession} characters, and up to {mostKeys} points in Base64.");
        }
        return new MatchRequest(session, Convert.FromBase64String(text), (int?)body.Optional("page")?.Integer(0, int.MaxValue));
    }
}

/// <param name="Set">Names the partner's keys and its secret. Points of different sets cannot be compared.</param>
/// <param name="Pages">How many pages its keys fill.</param>
/// <param name="Points">Those of the request, blinded again.</param>
/// <param name="PartnerPoints">The page that was asked for.</param>
internal sealed record MatchReply(string Set, int Pages, byte[] Points, byte[] PartnerPoints)
{
    /// <exception cref="RequestException">It is not the reply that was asked for.</exception>
    public static MatchReply Read(ReadOnlySpan<byte> json, MatchRequest asked)
    {
        try
        {
            MatchReply reply = StoredJson.Read<MatchReply>(json);
            return reply.Points.Length == asked.Points.Length && reply.Pages is >= 0 and <= BlindedKeys.MostKeys / BlindedKeys.ChunkKeys
                ? reply
                : throw RequestException.Bad("Its reply is for another number of keys.");
        }
        catch (JsonException)
        {
            throw RequestException.Bad($"Its reply is not that of {MatchRequest.Route}.");
        }
    }
}
