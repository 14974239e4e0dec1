using System.Net;
using System.Net.Http.Json;
using System.Text.Json;
using Microsoft.AspNetCore.Http;
using SplitBst.Core.Bundles;
using SplitBst.Core.Network;
using SplitBst.Serving.Api;
using SplitBst.Serving.Partner;
using SplitBst.Serving.Scoring;

namespace SplitBst.Serving.Label;

/// <summary>Calls one partner's <c>/v1/embed</c> and checks what comes back.</summary>
internal sealed class PartnerClient(Uri address) : IDisposable
{
    private readonly HttpClient _http = new(new SocketsHttpHandler { UseProxy = false, AllowAutoRedirect = false }) { Timeout = TimeSpan.FromSeconds(5) };

    public async Task<PartnerReply> EmbedAsync(PartnerInfo partner, string runId, IReadOnlyList<string> keys, CancellationToken cancellation)
    {
        try
        {
            using HttpResponseMessage response = await _http.PostAsJsonAsync($"{WebAddress.Show(address)}/v1/embed", new EmbedRequest(keys, runId), ApiJson.Options, cancellation);
            if (response.StatusCode == HttpStatusCode.Conflict)
            {
                throw new RequestException(StatusCodes.Status409Conflict, $"{partner.Name} does not hold run {runId}. Serve the bundles of one run together.");
            }

            EmbedReply? reply = await response.EnsureSuccessStatusCode().Content.ReadFromJsonAsync<EmbedReply>(ApiJson.Options, cancellation);
            bool fits = reply?.ModelVersion == runId && reply.CutLayers.Length == keys.Count && reply.Found.Length == keys.Count && reply.HasUnknown.Length == keys.Count
                && reply.CutLayers.All(row => row?.Length == partner.CutWidth && row.All(float.IsFinite));
            return fits ? new PartnerReply([.. reply!.CutLayers.SelectMany(row => row)], reply.Found, reply.HasUnknown) : throw new JsonException("Its reply does not fit the model.");
        }
        catch (Exception error) when (error is HttpRequestException or JsonException or TaskCanceledException { InnerException: TimeoutException })
        {
            throw new RequestException(StatusCodes.Status503ServiceUnavailable, $"{partner.Name} gave no usable answer: {error.Message} Check its service and --peer.");
        }
    }

    public void Dispose() => _http.Dispose();
}
