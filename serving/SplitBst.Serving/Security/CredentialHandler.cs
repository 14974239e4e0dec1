using System.Security.Claims;
using Microsoft.AspNetCore.Authentication;
using Microsoft.AspNetCore.Http;
using SplitBst.Serving.Api;

namespace SplitBst.Serving.Security;

/// <summary>
/// An authentication scheme that challenges with problem details. It does not derive from <c>AuthenticationHandler</c>,
/// whose registration brings Data Protection and its key files.
/// </summary>
internal abstract class CredentialHandler : IAuthenticationHandler
{
    private string _scheme = "";
    private HttpContext _context = null!;

    public static Task ChallengeAsync(HttpContext context, string remedy)
    {
        context.Response.Headers.WWWAuthenticate = "Bearer";
        return Problems.WriteAsync(context, StatusCodes.Status401Unauthorized, remedy);
    }

    public Task InitializeAsync(AuthenticationScheme scheme, HttpContext context)
    {
        _scheme = scheme.Name;
        _context = context;
        return Task.CompletedTask;
    }

    public Task<AuthenticateResult> AuthenticateAsync()
    {
        if (Identify(_context) is not { } caller)
        {
            return Task.FromResult(AuthenticateResult.NoResult());
        }

        var user = new ClaimsPrincipal(new ClaimsIdentity([new Claim(Credentials.CallerClaim, caller)], _scheme));
        return Task.FromResult(AuthenticateResult.Success(new AuthenticationTicket(user, _scheme)));
    }

    /// <summary>Each scheme of a policy is challenged, and the first answers.</summary>
    public Task ChallengeAsync(AuthenticationProperties? properties) =>
        _context.Response.HasStarted ? Task.CompletedTask : ChallengeAsync(_context, RemedyFor(_context));

    public Task ForbidAsync(AuthenticationProperties? properties) =>
        _context.Response.HasStarted
            ? Task.CompletedTask
            : Problems.WriteAsync(_context, StatusCodes.Status403Forbidden, "These credentials do not meet every policy of this route.");

    /// <returns>A name for the caller that is no secret; null for a stranger.</returns>
    protected abstract string? Identify(HttpContext context);

    protected abstract string RemedyFor(HttpContext context);
}

internal sealed class ApiKeyHandler(Credentials credentials) : CredentialHandler
{
    public const string Scheme = "SplitBst.ApiKey";

    protected override string? Identify(HttpContext context) => credentials.IdentifyKey(context);

    protected override string RemedyFor(HttpContext context) => credentials.RemedyFor(context);
}

internal sealed class PeerCertificateHandler(Credentials credentials) : CredentialHandler
{
    public const string Scheme = "SplitBst.PeerCertificate";

    protected override string? Identify(HttpContext context) => credentials.IdentifyPeer(context);

    protected override string RemedyFor(HttpContext context) => credentials.RemedyFor(context);
}
