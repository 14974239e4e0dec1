using System.Text;
using System.Text.Json.Nodes;
using Microsoft.AspNetCore.Http;
using Microsoft.OpenApi;
using SplitBst.Core.Bundles;

namespace SplitBst.Serving.Api;

/// <summary>The OpenAPI document of a service, made from its loaded model. It starts with the routes that every service has.</summary>
internal sealed class ApiDocument
{
    public const string ExampleId = "example";

    private const string Bearer = "bearer";
    private const string ScoringTag = "Scoring";
    private const string ServiceTag = "Service";

    private readonly OpenApiDocument _document;
    private readonly IOpenApiSchema _problem;

    public ApiDocument(Manifest manifest, string description)
    {
        _document = new OpenApiDocument
        {
            Info = new OpenApiInfo
            {
                Title = $"SplitBst: {manifest.Party}",
                Version = manifest.RunId,
                Description = description,
            },
            Servers = [new OpenApiServer { Url = "/" }],
            Tags = new HashSet<OpenApiTag>
            {
                new() { Name = ScoringTag, Description = "What the service is for." },
                new() { Name = ServiceTag, Description = "The loaded model and the state of the service." },
            },
        };
        _problem = Name(
            "Problem",
            Schema.Object(
                ("type", Schema.Text()),
                ("title", Schema.Text()),
                ("status", Schema.Integer()),
                ("detail", Schema.Text("The place of the mistake and its remedy."))
            )
        );

        IOpenApiSchema feature = Name(
            "Feature",
            Schema.Object(
                ("name", Schema.Text()),
                ("type", Schema.Text()),
                ("target", Schema.Flag()),
                ("length", Schema.Integer()),
                ("known_ids", Schema.Integer())
            )
        );
        IOpenApiSchema partner = Name(
            "Partner",
            Schema.Object(("name", Schema.Text()), ("cut_width", Schema.Integer())).WithOptional("key", Schema.Text())
        );
        Add(
            HttpMethod.Get,
            "/v1/model",
            ServiceTag,
            "getModel",
            "Describe the loaded model",
            Name(
                "Model",
                Schema.Object(
                    ("model_version", Schema.Text()),
                    ("held_versions", Schema.List(Schema.Text(), "Every run that is loaded, the newest first.")),
                    ("job", Schema.Text()),
                    ("party", Schema.Text()),
                    ("role", Schema.Text("label or partner")),
                    ("model", Schema.Text("bst or bst-plus")),
                    ("cut_width", Schema.Integer()),
                    ("features", Schema.List(feature)),
                    ("partners", Schema.List(partner))
                )
            )
        );
        IOpenApiSchema health = Name("Health", Schema.Object(("status", Schema.Text())));
        Add(HttpMethod.Get, "/health/live", ServiceTag, "getLiveness", "Check that the process answers", health).Security = [];
        Add(HttpMethod.Get, "/health/ready", ServiceTag, "getReadiness", "Check that the service can score", health).Security = [];
        Add(HttpMethod.Get, "/metrics", ServiceTag, "getMetrics", "Read the metrics", health).Responses!["200"] = Response(
            "Prometheus's text format.",
            "text/plain",
            Schema.Text()
        );
    }

    /// <summary>Registers a schema under the name that generated clients give its class.</summary>
    public IOpenApiSchema Name(string name, OpenApiSchema schema)
    {
        _document.AddComponent<IOpenApiSchema>(name, schema);
        return new OpenApiSchemaReference(name, _document);
    }

    public void Post(string path, string id, string summary, IOpenApiSchema request, JsonNode example, IOpenApiSchema reply) =>
        Add(HttpMethod.Post, path, ScoringTag, id, summary, reply).RequestBody = new OpenApiRequestBody
        {
            Required = true,
            Content = new Dictionary<string, OpenApiMediaType>
            {
                [ApiJson.MediaType] = new() { Schema = request, Example = example },
            },
        };

    public async Task WriteAsync(HttpResponse response, bool takesKeys)
    {
        _document.Security =
        [
            [],
        ];
        if (takesKeys)
        {
            _document.AddComponent<IOpenApiSecurityScheme>(
                Bearer,
                new OpenApiSecurityScheme
                {
                    Type = SecuritySchemeType.Http,
                    Scheme = Bearer,
                    Description = "One of the service's API keys.",
                }
            );
            _document.Security[0].Add(new OpenApiSecuritySchemeReference(Bearer, _document), []);
        }

        await ApiJson.WriteBodyAsync(
            response,
            Encoding.UTF8.GetBytes(await _document.SerializeAsJsonAsync(OpenApiSpecVersion.OpenApi3_0)),
            ApiJson.MediaType
        );
    }

    private static OpenApiResponse Response(string description, string mediaType, IOpenApiSchema schema) =>
        new()
        {
            Description = description,
            Content = new Dictionary<string, OpenApiMediaType> { [mediaType] = new() { Schema = schema } },
        };

    private OpenApiOperation Add(HttpMethod method, string path, string tag, string id, string summary, IOpenApiSchema reply)
    {
        var operation = new OpenApiOperation
        {
            OperationId = id,
            Summary = summary,
            Tags = new HashSet<OpenApiTagReference> { new(tag, _document) },
            Responses = new OpenApiResponses
            {
                ["200"] = Response("Success.", ApiJson.MediaType, reply),
                ["401"] = Response("The service needs credentials.", Problems.MediaType, _problem),
                ["4XX"] = Response("The request is at fault.", Problems.MediaType, _problem),
                ["503"] = Response("The service cannot answer now.", Problems.MediaType, _problem),
            },
        };
        _document.Paths.Add(path, new OpenApiPathItem { Operations = new() { [method] = operation } });
        return operation;
    }
}
