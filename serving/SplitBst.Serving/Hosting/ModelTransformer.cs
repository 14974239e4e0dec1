using Microsoft.AspNetCore.OpenApi;
using Microsoft.OpenApi;
using SplitBst.Core.Bundles;
using SplitBst.Serving.Api;
using SplitBst.Serving.Label;
using SplitBst.Serving.OpenInference;
using SplitBst.Serving.Scoring;
using SplitBst.Serving.Security;

namespace SplitBst.Serving.Hosting;

/// <summary>Gives the OpenAPI document the features and examples of the run that is being served. It runs for each request.</summary>
internal sealed class ModelTransformer(ServedParty party, Credentials credentials) : IOpenApiDocumentTransformer
{
    private const string Bearer = "bearer";

    public Task TransformAsync(OpenApiDocument document, OpenApiDocumentTransformerContext context, CancellationToken cancellationToken)
    {
        if (!RemovePrefix(document))
        {
            return Task.CompletedTask;
        }

        PartyModel model = party.Role.Serving.Model;
        Manifest manifest = model.Manifest;
        document.Info = new OpenApiInfo { Title = $"SplitBst: {manifest.Party}", Version = manifest.RunId };
        document.Tags = new HashSet<OpenApiTag>();

        var described = new ApiDocument(document);
        described.AddTag(ApiDocument.ScoringTag, "What the service is for.");
        described.AddTag(ApiDocument.ServiceTag, "The loaded model and the state of the service.");
        DescribeCommonRoutes(described);

        // Real ids only for readers who can ask for scores anyway. Who reads another host's documents is not known.
        bool showsIds = credentials.IsOpen && party.Parts.Settings is { HasOwnHost: true, BehindProxy: false };
        party.Role.Describe(described, model, showsIds);
        if (party.Role is LabelRole label)
        {
            InferenceDocument.Describe(described, model, label.Predictor);
        }

        RemoveUndescribed(document);
        DescribeSecurity(document);
        return Task.CompletedTask;
    }

    /// <summary>
    /// The server's URL is relative to the document's own, and the paths to that. They then hold under the host's prefix,
    /// and under a proxy's, which the service need not know.
    /// </summary>
    /// <returns>False if the routes are not mapped.</returns>
    private static bool RemovePrefix(OpenApiDocument document)
    {
        if (document.Paths.Keys.FirstOrDefault(path => path.EndsWith(ModelDescription.Route, StringComparison.Ordinal)) is not { } known)
        {
            return false;
        }

        string prefix = known[..^ModelDescription.Route.Length];
        var paths = new OpenApiPaths();
        foreach ((string path, IOpenApiPathItem item) in document.Paths)
        {
            if (path.StartsWith(prefix, StringComparison.Ordinal))
            {
                paths[path[prefix.Length..]] = item;
            }
        }

        document.Paths = paths;
        document.Servers = [new OpenApiServer { Url = "..", Description = "This service." }];
        return true;
    }

    /// <summary>Such as the route that ranks, for a model that has no target.</summary>
    private static void RemoveUndescribed(OpenApiDocument document)
    {
        foreach ((string path, IOpenApiPathItem item) in document.Paths.ToArray())
        {
            if (item.Operations!.Values.All(operation => operation.OperationId is null))
            {
                document.Paths.Remove(path);
            }
        }
    }

    private static void DescribeCommonRoutes(ApiDocument document)
    {
        document.Name(
            ApiDocument.ProblemSchema,
            Schema.Object(
                ("type", Schema.Text()),
                ("title", Schema.Text()),
                ("status", Schema.Integer()),
                ("detail", Schema.Text("The place of the mistake and its remedy."))
            )
        );
        document.Get(ModelDescription.Route, "getModel", "Describe the loaded model", ModelDescription.SchemaIn(document));
        IOpenApiSchema health = document.Name("Health", Schema.Object(("status", Schema.Text())));
        document.Get(HealthRoutes.Live, "getLiveness", "Check that the process answers", health).Security = [];
        document.Get(HealthRoutes.Ready, "getReadiness", "Check that the service can score", health).Security = [];
    }

    private void DescribeSecurity(OpenApiDocument document)
    {
        var requirement = new OpenApiSecurityRequirement();
        document.Security = [requirement];
        if (credentials.TakesKeys)
        {
            document.AddComponent<IOpenApiSecurityScheme>(
                Bearer,
                new OpenApiSecurityScheme
                {
                    Type = SecuritySchemeType.Http,
                    Scheme = Bearer,
                    Description = "One of the service's API keys.",
                }
            );
            requirement.Add(new OpenApiSecuritySchemeReference(Bearer, document), []);
        }
    }
}
