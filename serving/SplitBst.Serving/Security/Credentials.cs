using Microsoft.AspNetCore.Authorization;
using Microsoft.AspNetCore.Http;
using SplitBst.Core.Network;
using SplitBst.Serving.Settings;

namespace SplitBst.Serving.Security;

/// <summary>The API keys and the peers' certificates that admit a caller.</summary>
/// <param name="settings">The service's settings.</param>
/// <param name="peers">The parties whose certificates admit them; null if none do.</param>
internal sealed class Credentials(SplitBstOptions settings, PartyTrust? peers)
{
    /// <summary>Its value names the key or certificate that the caller showed.</summary>
    public const string CallerClaim = "splitbst:caller";

    public BearerKeys Keys { get; } = new(settings.ApiKeys, nameof(settings.ApiKeys), settings.ApiKeysFile);

    public PartyTrust? Peers => peers;

    public bool TakesKeys => !Keys.IsEmpty;

    public bool IsOpen => !TakesKeys && Peers is null;

    /// <param name="otherSchemes">Admit callers as well, and are the first to be challenged.</param>
    /// <returns>Null if no credentials are needed.</returns>
    public AuthorizationPolicy? CreatePolicy(params string[] otherSchemes)
    {
        List<string> schemes = [.. otherSchemes];
        if (TakesKeys)
        {
            schemes.Add(ApiKeyHandler.Scheme);
        }

        if (Peers is not null)
        {
            schemes.Add(PeerCertificateHandler.Scheme);
        }

        return schemes.Count == 0 ? null : new AuthorizationPolicyBuilder([.. schemes]).RequireClaim(CallerClaim).Build();
    }

    /// <returns>A name for the caller that is no secret; null for a stranger. An open service has one name for all.</returns>
    public string? Identify(HttpContext context) => IsOpen ? "anyone" : IdentifyPeer(context) ?? IdentifyKey(context);

    public string? IdentifyPeer(HttpContext context) => Peers?.IsAnyPeer(context.Connection.ClientCertificate) == true ? "peer" : null;

    public string? IdentifyKey(HttpContext context) => Keys.Find(context.Request) is int key ? $"key {key}" : null;

    public string RemedyFor(HttpContext context)
    {
        // A certificate can expire while its connection stays open.
        if (Peers?.FindDateFault(context.Connection.ClientCertificate) is { } fault)
        {
            return fault;
        }

        return TakesKeys
            ? "Send a valid API key as 'Authorization: Bearer KEY'."
            : $"Connect with the client certificate that this service has in {SettingNames.Trust}.";
    }
}
