using System.Net;
using Polly;
using SplitBst.Core.Network;
using SplitBst.Serving.Api;
using SplitBst.Serving.Diagnostics;
using SplitBst.Serving.Partner;
using SplitBst.Serving.Runs;
using SplitBst.Serving.Scoring;

namespace SplitBst.Serving.Label;

/// <summary>A partner's reply, or why there is none.</summary>
internal readonly record struct PartnerAnswer(PartnerReply? Reply, string? Failure = null, bool LacksRun = false)
{
    /// <summary>The partner objects to one of the keys or to their number, so it may answer a part of the call.</summary>
    public bool ObjectsToKeys { get; init; }
}

/// <summary>Calls one partner's <c>/v1/embed</c> and checks what comes back.</summary>
internal sealed class PartnerClient(string name, Uri address, ServiceParts parts) : IDisposable
{
    private readonly Uri _embed = new($"{WebAddress.Show(address)}/v1/embed");
    private readonly HttpMessageInvoker _http = new(
        PartnerPipeline.Create(name, address, parts.Trust, TimeSpan.FromMilliseconds(parts.Settings.DeadlineMs), parts.Clock)
    );
    private readonly CallFailure _failure = new(address, parts);
    private long _warnedAt;

    public async Task<PartnerAnswer> EmbedAsync(EmbedRequest request, int width, CancellationToken cancellation)
    {
        using var message = new HttpRequestMessage(HttpMethod.Post, _embed)
        {
            Content = new ReadOnlyMemoryContent(BinaryEmbed.Write(request)),
        };
        message.Content.Headers.TryAddWithoutValidation("Content-Type", BinaryEmbed.MediaType);
        message.Headers.TryAddWithoutValidation("Accept", BinaryEmbed.MediaType);
        message.Options.Set(PartnerPipeline.LargestReply, BinaryEmbed.ReplySize(request.Keys.Count, width) + (16 << 10));
        try
        {
            using HttpResponseMessage response = await _http.SendAsync(message, cancellation);
            return response.StatusCode switch
            {
                HttpStatusCode.OK => Answered(
                    BinaryEmbed.ReadReply(await response.Content.ReadAsByteArrayAsync(cancellation), request, width)
                ),
                HttpStatusCode.Conflict => new PartnerAnswer(
                    null,
                    $"{name} does not hold run {request.ModelVersion}. Serve the bundles of one run together.",
                    LacksRun: true
                ),
                _ => Failed(_failure.Explain(response)) with { ObjectsToKeys = ObjectsToKeys(response) },
            };
        }
        catch (Exception error) when (error is HttpRequestException or IOException or ExecutionRejectedException or RequestException)
        {
            return Failed(_failure.Explain(error));
        }
    }

    public void Dispose() => _http.Dispose();

    private static bool ObjectsToKeys(HttpResponseMessage response) =>
        response.StatusCode switch
        {
            _ when response.Headers.Contains(Problems.EveryKeyHeader) => false,
            HttpStatusCode.RequestEntityTooLarge => true,
            HttpStatusCode.BadRequest or HttpStatusCode.FailedDependency => CallFailure.IsFromService(response),
            _ => false,
        };

    private PartnerAnswer Answered(PartnerReply reply)
    {
        if (
            Volatile.Read(ref _warnedAt) != 0
            && parts.Clock.GetElapsedTime(_warnedAt).TotalSeconds > 1
            && Interlocked.Exchange(ref _warnedAt, 0) != 0
        )
        {
            parts.Logger.PartnerRecovered(name);
        }

        return new PartnerAnswer(reply);
    }

    /// <summary>Logs once for each outage.</summary>
    private PartnerAnswer Failed(string reason)
    {
        string failure = $"{name} gave no usable answer. {reason}";
        if (Interlocked.Exchange(ref _warnedAt, parts.Clock.GetTimestamp()) == 0)
        {
            parts.Logger.PartnerFailed(failure);
        }

        return new PartnerAnswer(null, failure);
    }
}
