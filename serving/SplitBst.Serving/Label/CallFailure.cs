using System.Net;
using Polly.CircuitBreaker;
using Polly.Timeout;
using SplitBst.Core.Network;
using SplitBst.Serving.Api;
using SplitBst.Serving.Runs;
using SplitBst.Serving.Settings;

namespace SplitBst.Serving.Label;

/// <summary>Says why a call to a partner failed. Clients see these words, so they hold no address or password.</summary>
internal sealed class CallFailure(Uri address, ServiceParts parts)
{
    private const string ProxyRemedy = "Check HTTPS_PROXY and HTTP_PROXY, or list the partner in NO_PROXY.";

    private string _lastCause = "";

    private bool IsTls => address.Scheme == Uri.UriSchemeHttps;

    private bool UsesProxy =>
        !address.IsLoopback && !HttpClient.DefaultProxy.IsBypassed(address) && HttpClient.DefaultProxy.GetProxy(address) is not null;

    /// <summary>Whether a partner's own service wrote the reply, and not something in front of it.</summary>
    public static bool IsFromService(HttpResponseMessage response) => response.Content.Headers.ContentType?.MediaType == Problems.MediaType;

    public string Explain(HttpResponseMessage response) => _lastCause = CauseOf(response);

    public string Explain(Exception error) =>
        error is BrokenCircuitException
            ? $"It keeps failing, and is left alone for a moment. {_lastCause}".TrimEnd()
            : _lastCause = CauseOf(error);

    private static string RefusedByProxy(HttpStatusCode? status) =>
        status switch
        {
            null => $"The proxy refused the connection. {ProxyRemedy}",
            HttpStatusCode.ProxyAuthenticationRequired =>
                "The proxy wants a valid user and password (407). Write them in HTTPS_PROXY or HTTP_PROXY as http://user:password@host:port.",
            >= HttpStatusCode.InternalServerError =>
                $"The proxy could not reach it ({(int)status}). Check {SettingNames.Peers}, and that it runs.",
            _ =>
                $"The proxy refused the connection ({(int)status}). Have it allow the partner's host and port, or list the partner in NO_PROXY.",
        };

    private string CauseOf(HttpResponseMessage response)
    {
        int status = (int)response.StatusCode;
        if (response.StatusCode == HttpStatusCode.ProxyAuthenticationRequired)
        {
            return RefusedByProxy(response.StatusCode);
        }

        if (response.StatusCode == HttpStatusCode.TooManyRequests)
        {
            return "Its limit on requests or keys is reached.";
        }

        if (!IsFromService(response))
        {
            return $"The answer, {status}, came from a proxy or another server and not from its service. Check {SettingNames.Peers} and what lies between.";
        }

        return response.StatusCode switch
        {
            HttpStatusCode.Unauthorized when IsTls => FindOwnDateFault() ?? "It does not accept our certificate.",
            HttpStatusCode.Unauthorized =>
                $"It wants credentials. Call it over https, with a {SettingNames.Cert} that is in its {SettingNames.Trust}.",
            HttpStatusCode.NotFound => $"It is not a partner's service. Check the port and path in {SettingNames.Peers}.",
            HttpStatusCode.BadRequest or HttpStatusCode.RequestEntityTooLarge =>
                $"It answered {status}: the call has more keys, or longer ones, than its limits allow. Send fewer rows at a time.",
            HttpStatusCode.FailedDependency => $"It answered {status}: its row for one of the keys is broken, and its log says how.",
            _ => $"It answered {status}; its /health/ready and its log say more.",
        };
    }

    private string CauseOf(Exception error)
    {
        if (error is TimeoutRejectedException)
        {
            return $"It did not answer within {parts.Settings.DeadlineMs} ms{(UsesProxy ? ", through the proxy" : "")}.";
        }

        if (error is RequestException)
        {
            return error.Message;
        }

        if (error.GetBaseException() is PeerCertificateException refused)
        {
            return $"TLS failed. {refused.Message}";
        }

        var failure = error as HttpRequestException;
        return failure?.HttpRequestError switch
        {
            HttpRequestError.ProxyTunnelError => RefusedByProxy(failure.StatusCode),
            HttpRequestError.ConnectionError or HttpRequestError.NameResolutionError when UsesProxy =>
                $"The proxy cannot be reached. {ProxyRemedy}",
            HttpRequestError.NameResolutionError => $"It cannot be reached, since its host name is not known. Check {SettingNames.Peers}.",
            HttpRequestError.ConnectionError => "It cannot be reached.",
            HttpRequestError.SecureConnectionError => FindOwnDateFault()
                ?? "TLS failed in the handshake. Check that it listens with https on that port.",
            HttpRequestError.InvalidResponse or HttpRequestError.ConfigurationLimitExceeded =>
                $"What answers is not a partner's service. Check {SettingNames.Peers}.",
            _ when IsTls => FindOwnDateFault()
                ?? $"It closed the connection, as it does if its {SettingNames.Trust} is not our {SettingNames.Cert}. Its log says more.",
            _ => $"It closed the connection, as it does if it listens with https and {SettingNames.Peers} says http.",
        };
    }

    private string? FindOwnDateFault() =>
        parts.Trust.Own is { } own && Certificates.FindDateFault(own) is { } fault
            ? $"Our certificate in {SettingNames.Cert} {fault}"
            : null;
}
