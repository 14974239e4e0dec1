using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using Microsoft.OpenApi;

namespace SplitBst.Serving.Api;

/// <summary>
/// Fills in the operations of the document that ASP.NET makes from the mapped routes. The schemas are not taken from
/// .NET types: a request's depend on the loaded model, and a reply's must not depend on the host's JSON options.
/// </summary>
internal sealed partial class ApiDocument(OpenApiDocument document)
{
    /// <summary>Also the endpoints' group name, which keeps them out of a host's own documents.</summary>
    public const string DocumentName = "splitbst";

    public const string ExampleId = "example";
    public const string ProblemSchema = "Problem";
    public const string ScoringTag = "Scoring";
    public const string ServiceTag = "Service";

    public void Introduce(string description) => document.Info.Description = description;

    /// <summary>Registers a schema under the name that generated clients give its class.</summary>
    public IOpenApiSchema Name(string name, OpenApiSchema schema)
    {
        document.AddComponent<IOpenApiSchema>(name, schema);
        return new OpenApiSchemaReference(name, document);
    }

    /// <summary>Tags are shown in the order in which they are added.</summary>
    public void AddTag(string name, string description) => document.Tags!.Add(new OpenApiTag { Name = name, Description = description });

    public OpenApiOperation Get(string path, string id, string summary, IOpenApiSchema reply, string tag = ServiceTag) =>
        Describe(HttpMethod.Get, path, tag, id, summary, reply);

    public OpenApiOperation Post(
        string path,
        string id,
        string summary,
        IOpenApiSchema request,
        JsonNode example,
        IOpenApiSchema reply,
        string tag = ScoringTag
    )
    {
        OpenApiOperation operation = Describe(HttpMethod.Post, path, tag, id, summary, reply);
        operation.RequestBody = new OpenApiRequestBody
        {
            Required = true,
            Content = new Dictionary<string, OpenApiMediaType>
            {
                [ApiJson.MediaType] = new() { Schema = request, Example = example },
            },
        };
        return operation;
    }

    /// <summary>The example of an operation that is already described.</summary>
    public JsonNode? FindExample(string path) =>
        document.Paths[path].Operations![HttpMethod.Post].RequestBody?.Content![ApiJson.MediaType].Example;

    public static OpenApiResponse Response(string description, string mediaType, IOpenApiSchema schema) =>
        new()
        {
            Description = description,
            Content = new Dictionary<string, OpenApiMediaType> { [mediaType] = new() { Schema = schema } },
        };

    [GeneratedRegex(@"\{(\w+)\}")]
    private static partial Regex RouteParameter();

    private OpenApiOperation Describe(HttpMethod method, string path, string tag, string id, string summary, IOpenApiSchema reply)
    {
        var problem = new OpenApiSchemaReference(ProblemSchema, document);
        OpenApiOperation operation = document.Paths[path].Operations![method];
        operation.OperationId = id;
        operation.Summary = summary;
        operation.Tags = new HashSet<OpenApiTagReference> { new(tag, document) };
        operation.Parameters =
        [
            .. RouteParameter()
                .Matches(path)
                .Select(parameter => new OpenApiParameter
                {
                    Name = parameter.Groups[1].Value,
                    In = ParameterLocation.Path,
                    Required = true,
                    Schema = Schema.Text(),
                }),
        ];
        operation.Responses = new OpenApiResponses
        {
            ["200"] = Response("Success.", ApiJson.MediaType, reply),
            ["401"] = Response("The service needs credentials.", Problems.MediaType, problem),
            ["4XX"] = Response("The request is at fault.", Problems.MediaType, problem),
            ["503"] = Response("The service cannot answer now.", Problems.MediaType, problem),
        };
        return operation;
    }
}
