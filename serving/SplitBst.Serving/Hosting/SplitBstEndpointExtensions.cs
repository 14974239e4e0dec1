using System.Net.Security;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Routing;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using Microsoft.AspNetCore.Server.Kestrel.Https;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;
using SplitBst.Core;
using SplitBst.Serving.Api;
using SplitBst.Serving.Diagnostics;
using SplitBst.Serving.Label;
using SplitBst.Serving.OpenInference;
using SplitBst.Serving.Security;
using SplitBst.Serving.Settings;

namespace SplitBst.Serving.Hosting;

/// <summary>Puts a party's REST service into an ASP.NET host.</summary>
public static class SplitBstEndpointExtensions
{
    /// <summary>
    /// Maps the party's routes, with its health routes, OpenAPI document and Swagger UI. Unless the options or the host
    /// ask for credentials, only callers on loopback get scores.
    /// </summary>
    /// <param name="endpoints">The application, or a group of it.</param>
    /// <param name="prefix">Goes before every route, as in <c>/recommender</c>.</param>
    /// <returns>The group of all these routes, for the host's own policies.</returns>
    /// <exception cref="InputException">The options or the bundle are at fault.</exception>
    public static RouteGroupBuilder MapSplitBst(this IEndpointRouteBuilder endpoints, string prefix = "")
    {
        HealthRoutes health = endpoints.ServiceProvider.GetService<HealthRoutes>() ?? throw NotAdded();
        ServedParty party = endpoints.ServiceProvider.GetRequiredService<ServedParty>();
        RouteGroupBuilder group = endpoints.MapGroup(prefix);
        var routes = new ServiceRoutes(group, party.Parts.Settings, party.Parts.Logger);

        routes.MapMetadata(ModelDescription.Route, context =>
            ApiJson.WriteAsync(context.Response, ModelDescription.Of(party.Role.Serving.Model, party.Parts.Runs))
        );
        health.Map(routes);
        party.Role.Map(routes);
        if (party.Role is LabelRole label)
        {
            new InferenceRoutes(label.Predictor, party.Parts, party.Readiness).Map(routes);
        }

        DocumentRoutes.Map(routes, endpoints.CreateApplicationBuilder(), party.Name);
        return group;
    }

    /// <summary>
    /// Makes a Kestrel listener show <see cref="SplitBstOptions.Cert"/> and, at a partner, accept the client certificates
    /// in <see cref="SplitBstOptions.Trust"/> and no others.
    /// </summary>
    public static ListenOptions UseSplitBstHttps(this ListenOptions listener)
    {
        PartyIdentity identity = listener.ApplicationServices.GetService<PartyIdentity>() ?? throw NotAdded();
        if (identity.Trust.Own is null)
        {
            throw new InputException($"{nameof(UseSplitBstHttps)} needs a certificate. Set Cert; 'splitbst certs' makes one.");
        }

        ILogger logger = listener.ApplicationServices.GetRequiredService<ILoggerFactory>().CreateLogger(ServiceLog.Category);
        SslServerAuthenticationOptions tls = identity.Trust.ServerOptions(identity.CertificateMode, logger.RefusedCertificate);
        return listener.UseHttps(new TlsHandshakeCallbackOptions { OnConnection = _ => ValueTask.FromResult(tls) });
    }

    private static InvalidOperationException NotAdded() => new("Call AddSplitBst on the host's services first.");
}
