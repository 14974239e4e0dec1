using System.Text.Json;
using System.Text.Json.Nodes;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Routing;
using SplitBst.Core;
using SplitBst.Core.Bundles;
using SplitBst.Core.Text;
using SplitBst.Serving.Api;
using SplitBst.Serving.Features;
using SplitBst.Serving.Hosting;
using SplitBst.Serving.Scoring;

namespace SplitBst.Serving.Partner;

/// <summary>A partner's service: keys in, cut layers out. Its raw features never leave it.</summary>
internal sealed class PartnerRole : IRole
{
    private readonly Manifest _manifest;
    private readonly Limits _limits;
    private readonly KeyedTable _features;

    public PartnerRole(ServeSettings settings, PartyModel model)
    {
        _manifest = model.Manifest;
        _limits = settings.Limits;
        if (settings.Peers.Count > 0)
        {
            throw new InputException($"{_manifest.Party} is a partner and calls no one. Remove --peer.");
        }

        _features = new KeyedTable(
            settings.Features ?? throw new InputException($"{_manifest.Party} is a partner and looks its features up by key. Add --features FILE."),
            settings.Key ?? _manifest.Key ?? throw new InputException($"{_manifest.Party} was aligned by row in training, so it has no key to look rows up by. Add --key COLUMN."),
            model);
    }

    public void Map(IEndpointRouteBuilder routes) => routes.MapPost("/v1/embed", EmbedAsync);

    public ApiDocument Describe()
    {
        var document = new ApiDocument(_manifest, "A partner's service. The label party sends keys and gets the partner's cut layer for each.");
        document.Post(
            "/v1/embed",
            "embed",
            "Compute the cut layer of each key",
            document.Name("EmbedRequest", Schema.Object(("keys", Schema.List(Schema.Text(), "Strings or integers.", _limits.Rows)))
                .WithOptional("model_version", Schema.Text("The run whose model must answer."))),
            new JsonObject { ["keys"] = new JsonArray(_features.FirstKey) },
            document.Name("EmbedReply", Schema.Object(
                ("model_version", Schema.Text()),
                ("cut_layers", Schema.List(Schema.List(Schema.Number()), "One for each key; zeros where it is not found.")),
                ("found", Schema.List(Schema.Flag(), "Whether the partner has each key.")),
                ("has_unknown", Schema.List(Schema.Flag(), "Whether one of the key's values is an id that the model does not know.")))));
        return document;
    }

    public Task RequireReadyAsync(CancellationToken cancellation) => Task.CompletedTask;

    public void Dispose()
    {
    }

    private async Task EmbedAsync(HttpContext context)
    {
        using JsonDocument json = ApiJson.Parse(await ApiJson.ReadBodyAsync(context.Request));
        var body = new JsonValueAt(json.RootElement);
        if (body.Optional("model_version")?.Text() is { Length: > 0 } version && version != _manifest.RunId)
        {
            throw new RequestException(StatusCodes.Status409Conflict, $"{_manifest.Party} holds run {_manifest.RunId}, not {Wording.Quote(version)}. Serve the bundles of one run together.");
        }

        PartnerReply reply = _features.Embed([.. body.Required("keys").Items(_limits.Rows).Select(key => key.Key())]);
        await ApiJson.WriteAsync(context.Response, new EmbedReply(_manifest.RunId, [.. reply.CutLayer.Chunk(_manifest.CutWidth)], reply.Found, reply.HasUnknown));
    }
}
