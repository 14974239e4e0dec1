using System.Text.Json;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Routing;
using SplitBst.Core;
using SplitBst.Core.Bundles;
using SplitBst.Core.Features;
using SplitBst.Core.Network;
using SplitBst.Core.Text;
using SplitBst.Serving.Api;
using SplitBst.Serving.Hosting;
using SplitBst.Serving.Scoring;

namespace SplitBst.Serving.Label;

/// <summary>The label party's service: rows in, scores out.</summary>
internal sealed class LabelRole : IRole
{
    private readonly PartyModel _model;
    private readonly Limits _limits;
    private readonly string[] _keyColumns;
    private readonly PartnerClient[] _clients;

    public LabelRole(ServeSettings settings, PartyModel model)
    {
        _model = model;
        _limits = settings.Limits;
        IReadOnlyList<PartnerInfo> partners = model.Manifest.Partners;
        if (settings.Features is not null)
        {
            throw new InputException($"{model.Manifest.Party} is the label party, whose features come in each request. Remove --features.");
        }

        if (settings.Peers.Keys.Except(partners.Select(partner => partner.Name)).FirstOrDefault() is { } stranger)
        {
            throw new InputException($"--peer: the model has no partner {Wording.Quote(stranger)}. {Wording.Suggest(stranger, [.. partners.Select(partner => partner.Name)])}");
        }

        _keyColumns = [.. partners.Select(partner => partner.Key ?? settings.Key
            ?? throw new InputException($"{partner.Name} was aligned by row in training, so a request must say which of its rows is meant. Add --key COLUMN here and at {partner.Name}."))];
        _clients = [.. partners.Select(partner => new PartnerClient(AddressOf(partner.Name, settings)))];
    }

    public void Map(IEndpointRouteBuilder routes) => routes.MapPost("/v1/predict", PredictAsync);

    public ApiDocument Describe() => LabelDocument.Of(_model, _keyColumns, _limits);

    public async Task RequireReadyAsync(CancellationToken cancellation)
    {
        try
        {
            await AskPartnersAsync([.. _clients.Select(_ => Array.Empty<string>())], cancellation);
        }
        catch (RequestException error)
        {
            throw new RequestException(StatusCodes.Status503ServiceUnavailable, error.Message);
        }
    }

    public void Dispose() => Array.ForEach(_clients, client => client.Dispose());

    private static Uri AddressOf(string partner, ServeSettings settings)
    {
        Uri address = WebAddress.Parse(settings.Peers.GetValueOrDefault(partner) ?? throw new InputException($"The model needs its partner {partner}. Add --peer {partner}=URL."), "--peer");
        return address.IsLoopback || address.Scheme == "https"
            ? address
            : throw new InputException($"--peer {partner}={WebAddress.Show(address)}: plain HTTP is allowed on loopback only. Use https.");
    }

    private async Task PredictAsync(HttpContext context)
    {
        using JsonDocument json = ApiJson.Parse(await ApiJson.ReadBodyAsync(context.Request));
        JsonValueAt[] rows = new JsonValueAt(json.RootElement).Required("rows").Items(_limits.Rows);
        var batch = new FeatureBatch(_model.Encoder, rows.Length);
        Array.ForEach(rows, row => batch.Add(new JsonRow(row, batch.Features, _limits)));

        Task<PartnerReply[]> asked = AskPartnersAsync([.. _keyColumns.Select(column => Array.ConvertAll(rows, row => row.Required(column).Key()))], context.RequestAborted);
        float[] own = _model.CutLayer(batch);
        PartnerReply[] replies = await asked;
        Prediction[] predictions = rows.Length == 0 ? [] : Prediction.Of(_model.Fuse(rows.Length, own, replies), batch, _model.Manifest.Partners, replies);
        await ApiJson.WriteAsync(context.Response, new PredictReply(_model.Manifest.RunId, predictions));
    }

    private Task<PartnerReply[]> AskPartnersAsync(string[][] keys, CancellationToken cancellation) =>
        Task.WhenAll(_clients.Select((client, partner) => client.EmbedAsync(_model.Manifest.Partners[partner], _model.Manifest.RunId, keys[partner], cancellation)));

    private sealed record PredictReply(string ModelVersion, Prediction[] Predictions);
}
