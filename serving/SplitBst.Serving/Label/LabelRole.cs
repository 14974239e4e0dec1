using System.Text.Json;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Routing;
using SplitBst.Core;
using SplitBst.Serving.Api;
using SplitBst.Serving.Runs;
using SplitBst.Serving.Scoring;
using SplitBst.Serving.Security;

namespace SplitBst.Serving.Label;

/// <summary>The label party's service: rows in, scores out.</summary>
internal sealed class LabelRole(ServiceParts parts, string party) : IRole
{
    public Predictor Predictor { get; } =
        parts.Settings.Features is null
            ? new Predictor(parts)
            : throw new InputException($"{party} is the label party, whose features come in each request. Remove --features.");

    public LoadedRun Serving => Predictor.Serving;

    public void Prepare(PartyModel model) => Predictor.RequireReachable(model.Manifest.Partners);

    public Task RefreshAsync(CancellationToken cancellation) => Predictor.FollowPartnersAsync(cancellation);

    public void Map(IEndpointRouteBuilder routes, Gate gate)
    {
        routes.MapPost("/v1/predict", gate.Guarded(PredictAsync));
        routes.MapPost("/v1/rank", gate.Guarded(RankAsync));
    }

    public ApiDocument Describe(bool showsIds) => LabelDocument.Of(Serving.Model, Predictor, parts.Settings.Limits, showsIds);

    public Task<string?> FindObstacleAsync() => Predictor.FindObstacleAsync();

    public void Dispose() => Predictor.Dispose();

    private async Task PredictAsync(HttpContext context)
    {
        using JsonDocument json = ApiJson.Parse(await ApiJson.ReadBodyAsync(context.Request));
        await ApiJson.WriteAsync(
            context.Response,
            await Predictor.ScoreAsync(
                new PredictRequest(new JsonValueAt(json.RootElement), parts.Settings.Limits),
                only: null,
                context.RequestAborted
            )
        );
    }

    private async Task RankAsync(HttpContext context)
    {
        using JsonDocument json = ApiJson.Parse(await ApiJson.ReadBodyAsync(context.Request));
        var request = new RankRequest(new JsonValueAt(json.RootElement), parts.Settings.Limits);
        Scored scored = await Predictor.ScoreAsync(request, only: null, context.RequestAborted);
        RankedItem[] items =
        [
            .. scored
                .Predictions.Index()
                .OrderByDescending(row => row.Item.Score)
                .Take(request.Top)
                .Select(row => new RankedItem(
                    request.Candidates[row.Index],
                    row.Item.Score,
                    row.Item.UnknownFeatures,
                    row.Item.MissingParties
                )),
        ];
        await ApiJson.WriteAsync(context.Response, new RankReply(scored.ModelVersion, items, scored.FailedParties));
    }

    private sealed record RankedItem(
        string Candidate,
        float Score,
        IReadOnlyList<string> UnknownFeatures,
        IReadOnlyList<string> MissingParties
    );

    private sealed record RankReply(string ModelVersion, RankedItem[] Items, string[] FailedParties);
}
