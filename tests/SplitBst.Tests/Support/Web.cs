using System.Net;
using System.Net.Http.Json;
using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;

namespace SplitBst.Tests.Support;

internal sealed record Reply(HttpStatusCode Status, string? MediaType, string Body)
{
    public JsonNode Json => Status == HttpStatusCode.OK ? JsonNode.Parse(Body)! : throw new InvalidOperationException($"{Status}: {Body}");

    public float[] Scores => [.. Json["predictions"]!.AsArray().Select(prediction => (float)prediction!["score"]!)];

    public static async Task<Reply> OfAsync(Task<HttpResponseMessage> sending)
    {
        using HttpResponseMessage response = await sending;
        return new Reply(response.StatusCode, response.Content.Headers.ContentType?.MediaType, await response.Content.ReadAsStringAsync());
    }

    public void IsProblem(int status, string mention)
    {
        Assert.True((int)Status == status, $"{Status}: {Body}");
        Assert.Equal("application/problem+json", MediaType);
        Assert.Contains(mention, (string)JsonNode.Parse(Body)!["detail"]!);
    }
}

internal static class Web
{
    public static HttpClient Client { get; } = new(new SocketsHttpHandler { UseProxy = false });

    /// <summary>A client that accepts one server certificate, and may show one of its own.</summary>
    public static HttpClient Pinned(string server, string serverCertificate, string? ownCertificate = null) =>
        new(
            new SocketsHttpHandler
            {
                UseProxy = false,
                SslOptions = new SplitBst.Core.Network.PartyTrust(
                    ownCertificate,
                    peers: new Dictionary<string, string> { [server] = serverCertificate }
                ).ClientOptions(server),
            }
        );

    public static Task<Reply> GetAsync(string url) => Reply.OfAsync(Client.GetAsync(url));

    public static Task<Reply> PostAsync(string url, object body) =>
        Reply.OfAsync(
            body is string text
                ? Client.PostAsync(url, new StringContent(text, Encoding.UTF8, "application/json"))
                : Client.PostAsJsonAsync(url, body, JsonSerializerOptions.Default)
        );
}
