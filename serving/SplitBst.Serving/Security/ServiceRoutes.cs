using System.Net;
using Microsoft.AspNetCore.Authorization;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Routing;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Options;
using SplitBst.Serving.Api;
using SplitBst.Serving.Settings;

namespace SplitBst.Serving.Security;

/// <summary>Maps each kind of route with the credentials, limits and error handling that it needs.</summary>
internal sealed class ServiceRoutes(IEndpointRouteBuilder group, SplitBstOptions settings, ILogger logger)
{
    /// <summary>A host may have health routes and documents at the same paths, and its own win.</summary>
    private const int AfterTheHost = 1;

    private readonly AuthorizationPolicy? _policy = group.ServiceProvider.GetRequiredService<Credentials>().CreatePolicy();

    /// <summary>A POST that needs credentials and counts towards the limits. Each is safe to repeat.</summary>
    public void MapScoring(string pattern, RequestDelegate handler)
    {
        RequestLimiter limiter = group.ServiceProvider.GetRequiredService<RequestLimiter>();
        IEndpointConventionBuilder route = Map(pattern, context => limiter.AdmitAsync(context, handler), HttpMethods.Post);
        if (settings.HasOwnHost)
        {
            // No middleware of the server's has work to do for this route.
            route.ShortCircuit();
        }
        else if (_policy is null)
        {
            route.Finally(KeepLocalUnlessHostDecides);
        }
    }

    /// <summary>A GET that needs credentials, but must answer under any load.</summary>
    public void MapMetadata(string pattern, RequestDelegate handler) => Protect(Map(pattern, handler, HttpMethods.Get));

    /// <summary>A GET for health probes, which have no credentials.</summary>
    public void MapProbe(string pattern, RequestDelegate handler) => Map(pattern, handler, HttpMethods.Get).WithOrder(AfterTheHost);

    /// <summary>The documentation, which a browser opens without credentials. With no methods, it takes any.</summary>
    public void MapPage(string pattern, RequestDelegate handler, params string[] methods) =>
        Map(pattern, handler, methods).WithOrder(AfterTheHost).ExcludeFromDescription();

    private static bool IsLocal(IPAddress? caller) =>
        caller is null || IPAddress.IsLoopback(caller.IsIPv4MappedToIPv6 ? caller.MapToIPv4() : caller);

    private static Task RefuseRemoteAsync(HttpContext context) =>
        Problems.WriteAsync(
            context,
            StatusCodes.Status403Forbidden,
            "This service has no credentials, so it answers on loopback only. Set ApiKeys, Trust or BehindProxy, or call RequireAuthorization or AllowAnonymous on MapSplitBst."
        );

    private IEndpointConventionBuilder Map(string pattern, RequestDelegate handler, params string[] methods)
    {
        RequestDelegate answer = context => Problems.HandleAsync(context, handler, logger);

        // ASP.NET describes only the endpoints that have a MethodInfo among their metadata.
        return group
            .MapMethods(pattern, methods, answer)
            .WithMetadata(new ServiceRoute(pattern, settings.Limits.BodyBytes), answer.Method)
            .WithGroupName(ApiDocument.DocumentName);
    }

    private void Protect(IEndpointConventionBuilder route)
    {
        if (_policy is null)
        {
            route.Finally(KeepLocalUnlessHostDecides);
            return;
        }

        route.RequireAuthorization(_policy);

        // AllowAnonymous on an outer group must not switch off the keys that the settings ask for.
        route.Finally(endpoint =>
        {
            foreach (IAllowAnonymous anonymous in endpoint.Metadata.OfType<IAllowAnonymous>().ToArray())
            {
                endpoint.Metadata.Remove(anonymous);
            }
        });
    }

    private void KeepLocalUnlessHostDecides(EndpointBuilder endpoint)
    {
        bool hostDecides =
            endpoint.Metadata.Any(item => item is IAuthorizeData or AuthorizationPolicy or IAllowAnonymous)
            || group.ServiceProvider.GetRequiredService<IOptions<AuthorizationOptions>>().Value.FallbackPolicy is not null;
        if (!hostDecides && !settings.BehindProxy && !settings.HasOwnHost)
        {
            RequestDelegate answer = endpoint.RequestDelegate!;
            endpoint.RequestDelegate = context =>
                IsLocal(context.Connection.RemoteIpAddress) ? answer(context) : RefuseRemoteAsync(context);
        }
    }
}
