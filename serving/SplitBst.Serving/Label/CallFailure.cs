using System.Net;
using Polly.CircuitBreaker;
using Polly.Timeout;
using SplitBst.Core.Network;
using SplitBst.Serving.Api;
using SplitBst.Serving.Settings;

namespace SplitBst.Serving.Label;

/// <summary>Says why a call to a partner failed. Clients see these words, so they hold no address or password.</summary>
internal sealed class CallFailure(PeerRoute route, int deadlineMs)
{
    private string _lastCause = "";

    /// <summary>Whether a partner's own service wrote the reply, and not something in front of it.</summary>
    public static bool IsFromService(HttpResponseMessage response) => response.Content.Headers.ContentType?.MediaType == Problems.MediaType;

    public string Explain(HttpResponseMessage response) => _lastCause = CauseOf(response);

    public string Explain(Exception error) =>
        error is BrokenCircuitException
            ? $"It keeps failing, and is left alone for a moment. {_lastCause}".TrimEnd()
            : _lastCause = CauseOf(error);

    private string CauseOf(HttpResponseMessage response)
    {
        int status = (int)response.StatusCode;
        if (response.StatusCode == HttpStatusCode.ProxyAuthenticationRequired)
        {
            return PeerRoute.RefusedByProxy(response.StatusCode);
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
            HttpStatusCode.Unauthorized when route.IsTls => route.FindOwnDateFault() ?? "It does not accept our certificate.",
            HttpStatusCode.Unauthorized =>
                $"It wants credentials. Call it over https, with a {SettingNames.Cert} that is in its {SettingNames.Trust}.",
            HttpStatusCode.NotFound => $"It is not a partner's service. Check the port and path in {SettingNames.Peers}.",
            HttpStatusCode.BadRequest or HttpStatusCode.RequestEntityTooLarge =>
                $"It answered {status}: the call has more keys, or longer ones, than its limits allow. Send fewer rows at a time.",
            HttpStatusCode.FailedDependency => $"It answered {status}: its row for one of the keys is broken, and its log says how.",
            _ => $"It answered {status}; its /health/ready and its log say more.",
        };
    }

    private string CauseOf(Exception error) =>
        error switch
        {
            TimeoutRejectedException => $"It did not answer within {deadlineMs} ms{(route.UsesProxy ? ", through the proxy" : "")}.",
            RequestException => error.Message,
            _ => route.Explain(error),
        };
}
