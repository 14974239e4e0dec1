using Microsoft.AspNetCore.Authentication;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.OpenApi;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.OpenApi;
using SplitBst.Serving.Api;
using SplitBst.Serving.Security;

namespace SplitBst.Commands;

/// <summary>The server's <c>/metrics</c>. It admits the metrics keys as well; once there are any, an open service asks for one too.</summary>
internal sealed class MetricsRoute(ServeSettings settings)
{
    private const string Path = "/metrics";
    private const string Scheme = "SplitBst.MetricsKey";

    private readonly BearerKeys _keys = new(settings.MetricsKeys, nameof(settings.MetricsKeys), settings.MetricsKeysFile);

    public void Register(IServiceCollection services)
    {
        services.AddTransient(_ => new KeyHandler(_keys));
        services.PostConfigure<AuthenticationOptions>(options => options.AddScheme<KeyHandler>(Scheme, displayName: null));
        services.Configure<OpenApiOptions>(ApiDocument.DocumentName, options => options.AddDocumentTransformer(DescribeAsync));
    }

    public void Map(WebApplication app, Credentials credentials)
    {
        IEndpointConventionBuilder route = app.MapPrometheusScrapingEndpoint(Path);
        if (credentials.CreatePolicy(_keys.IsEmpty ? [] : [Scheme]) is { } policy)
        {
            route.RequireAuthorization(policy);
        }
    }

    /// <summary>The exporter's endpoint names no method, so ASP.NET does not list it.</summary>
    private static Task DescribeAsync(OpenApiDocument document, OpenApiDocumentTransformerContext context, CancellationToken cancellation)
    {
        document.Paths.Add(Path, new OpenApiPathItem { Operations = new() { [HttpMethod.Get] = new OpenApiOperation() } });
        OpenApiOperation operation = new ApiDocument(document).Get(Path, "getMetrics", "Read the metrics", Schema.Text());
        operation.Responses!["200"] = ApiDocument.Response("Prometheus's text format.", "text/plain", Schema.Text());
        return Task.CompletedTask;
    }

    private sealed class KeyHandler(BearerKeys keys) : CredentialHandler
    {
        protected override string? Identify(HttpContext context) => keys.Find(context.Request) is int key ? $"metrics key {key}" : null;

        protected override string RemedyFor(HttpContext context) => "Send a valid metrics key as 'Authorization: Bearer KEY'.";
    }
}
