using Microsoft.AspNetCore.Authentication;
using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.DependencyInjection.Extensions;
using Microsoft.Extensions.Diagnostics.HealthChecks;
using Microsoft.OpenApi;
using SplitBst.Serving.Api;
using SplitBst.Serving.Runs;
using SplitBst.Serving.Security;
using SplitBst.Serving.Settings;

namespace SplitBst.Serving.Hosting;

/// <summary>Adds one party's bundle to a host. It is loaded when it is first needed, at the latest when the host starts.</summary>
public static class SplitBstServiceExtensions
{
    /// <summary>Adds what <see cref="SplitBstEndpointExtensions.MapSplitBst"/> needs and, at the label party, a <see cref="Scorer"/>.</summary>
    /// <param name="services">The host's services.</param>
    /// <param name="configuration">A section with the members of <see cref="SplitBstOptions"/>, or a root that has it as <c>SplitBst</c>.</param>
    public static IServiceCollection AddSplitBst(this IServiceCollection services, IConfiguration configuration) =>
        services.AddSplitBst(options => options.Bind(SectionOf(configuration)));

    /// <inheritdoc cref="AddSplitBst(IServiceCollection, IConfiguration)"/>
    /// <param name="services">The host's services.</param>
    /// <param name="configure">Sets the options.</param>
    public static IServiceCollection AddSplitBst(this IServiceCollection services, Action<SplitBstOptions> configure) =>
        services.AddSplitBstScorer(configure).AddRouteServices();

    /// <summary>Adds the label party's <see cref="Scorer"/> alone, for a host that maps no routes.</summary>
    /// <param name="services">The host's services.</param>
    /// <param name="configuration">A section with the members of <see cref="SplitBstOptions"/>, or a root that has it as <c>SplitBst</c>.</param>
    public static IServiceCollection AddSplitBstScorer(this IServiceCollection services, IConfiguration configuration) =>
        services.AddSplitBstScorer(options => options.Bind(SectionOf(configuration)));

    /// <inheritdoc cref="AddSplitBstScorer(IServiceCollection, IConfiguration)"/>
    /// <param name="services">The host's services.</param>
    /// <param name="configure">Sets the options.</param>
    public static IServiceCollection AddSplitBstScorer(this IServiceCollection services, Action<SplitBstOptions> configure) =>
        services.AddParty(() =>
        {
            var options = new SplitBstOptions();
            configure(options);
            return new PartyIdentity(options);
        });

    /// <summary>Adds the party's readiness to the host's own health checks, under the name and tag <c>splitbst</c>.</summary>
    public static IHealthChecksBuilder AddSplitBstCheck(this IHealthChecksBuilder checks) =>
        checks.Add(
            new HealthCheckRegistration(
                ReadinessCheck.Name,
                services => services.GetRequiredService<ServedParty>().Readiness,
                failureStatus: null,
                tags: [ReadinessCheck.Name]
            )
        );

    /// <summary>For the server, which checks its listeners against the credentials before it builds its host.</summary>
    internal static IServiceCollection AddSplitBst(this IServiceCollection services, PartyIdentity identity) =>
        services.AddParty(() => identity).AddRouteServices();

    private static IConfigurationSection SectionOf(IConfiguration configuration) =>
        configuration as IConfigurationSection ?? configuration.GetSection(SplitBstOptions.Section);

    private static IServiceCollection AddParty(this IServiceCollection services, Func<PartyIdentity> identify)
    {
        if (services.Any(service => service.ServiceType == typeof(PartyIdentity)))
        {
            throw new InvalidOperationException(
                "SplitBst is already added, and a host serves one bundle. Score with another through Scorer.StartAsync."
            );
        }

        services.AddLogging();
        services.TryAddSingleton(TimeProvider.System);
        services.AddSingleton(_ => identify());
        services.AddSingleton<ServedParty>();
        services.AddSingleton(provider => new Scorer(provider.GetRequiredService<ServedParty>()));
        return services.AddHostedService<ReloadService>();
    }

    private static IServiceCollection AddRouteServices(this IServiceCollection services)
    {
        services.AddRoutingCore();
        services.AddSingleton(provider => provider.GetRequiredService<PartyIdentity>().Credentials);
        services.AddSingleton(provider => provider.GetRequiredService<PartyIdentity>().Settings.Limits);
        services.AddSingleton<RequestLimiter>();
        services.AddSingleton<HealthRoutes>();
        services.AddAuthenticationCore();
        services.AddTransient<ApiKeyHandler>();
        services.AddTransient<PeerCertificateHandler>();
        services.PostConfigure<AuthenticationOptions>(AddSchemes);
        services.AddAuthorization();
        return services.AddOpenApi(ApiDocument.DocumentName, options =>
        {
            options.OpenApiVersion = OpenApiSpecVersion.OpenApi3_0;
            options.ShouldInclude = route => route.GroupName == ApiDocument.DocumentName;
            options.AddDocumentTransformer<ModelTransformer>();
        });
    }

    /// <summary>ASP.NET makes an only scheme the default. A host's must stay so, and neither of these two can become it.</summary>
    private static void AddSchemes(AuthenticationOptions options)
    {
        if (options.Schemes.Count() == 1)
        {
            options.DefaultScheme ??= options.Schemes.Single().Name;
        }

        options.AddScheme<ApiKeyHandler>(ApiKeyHandler.Scheme, displayName: null);
        options.AddScheme<PeerCertificateHandler>(PeerCertificateHandler.Scheme, displayName: null);
    }
}
