using System.Security.Cryptography;
using System.Text;
using Microsoft.AspNetCore.Http;
using SplitBst.Core;
using SplitBst.Core.Network;
using SplitBst.Core.Storage;
using SplitBst.Serving.Api;
using SplitBst.Serving.Settings;

namespace SplitBst.Serving.Security;

/// <summary>Decides, before a body is read, who may call and whether there is room for the request. Nothing queues here.</summary>
internal sealed class Gate : IDisposable
{
    private const int ShortestKey = 16;
    private const string Scheme = "Bearer ";

    private readonly Limits _limits;
    private readonly byte[][] _keyDigests;
    private readonly byte[][] _metricsKeyDigests;

    /// <summary>One for each key, and a last one for callers without a key.</summary>
    private readonly Allowance[] _rates;
    private int _inProgress;

    /// <param name="settings">The service's settings.</param>
    /// <param name="peers">The parties whose certificates admit them; null if none do.</param>
    public Gate(ServeSettings settings, PartyTrust? peers)
    {
        _limits = settings.Limits;
        Peers = peers;
        _keyDigests = [.. ReadKeys(settings.ApiKeys, nameof(settings.ApiKeys), settings.ApiKeysFile).Select(Digest)];
        _metricsKeyDigests = [.. ReadKeys(settings.MetricsKeys, nameof(settings.MetricsKeys), settings.MetricsKeysFile).Select(Digest)];
        _rates =
        [
            .. Enumerable.Range(0, _keyDigests.Length + 1).Select(_ => new Allowance(_limits.RequestsPerSecond, TimeSpan.FromSeconds(1))),
        ];
    }

    public PartyTrust? Peers { get; }

    public bool TakesKeys => _keyDigests.Length > 0;

    public bool IsOpen => !TakesKeys && Peers is null;

    /// <summary>For a route that needs credentials but must answer under any load.</summary>
    public RequestDelegate Authenticated(RequestDelegate route) => context => Identify(context) is null ? Refuse(context) : route(context);

    /// <summary>Admits the metrics keys as well. Once there are any, an open service asks for one too.</summary>
    public RequestDelegate ForMetrics(RequestDelegate route)
    {
        if (_metricsKeyDigests.Length == 0)
        {
            return Authenticated(route);
        }

        return context =>
        {
            bool isAdmitted = FindKey(context, _metricsKeyDigests) is not null || (!IsOpen && Identify(context) is not null);
            return isAdmitted ? route(context) : Refuse(context, "Send a valid metrics key as 'Authorization: Bearer KEY'.");
        };
    }

    public RequestDelegate Guarded(RequestDelegate route) =>
        async context =>
        {
            if (Identify(context) is not int caller)
            {
                await Refuse(context);
                return;
            }

            if (!_rates[caller].TryTake(1))
            {
                await Problems.WriteAsync(
                    context,
                    StatusCodes.Status429TooManyRequests,
                    $"The limit is {_limits.RequestsPerSecond} requests a second. Slow down."
                );
                return;
            }

            try
            {
                await (
                    Interlocked.Increment(ref _inProgress) <= _limits.Concurrency
                        ? route(context)
                        : Problems.WriteAsync(
                            context,
                            StatusCodes.Status503ServiceUnavailable,
                            $"{_limits.Concurrency} requests are in progress, which is the limit. Try again shortly."
                        )
                );
            }
            finally
            {
                Interlocked.Decrement(ref _inProgress);
            }
        };

    public void Dispose() => Array.ForEach(_rates, rate => rate.Dispose());

    private static byte[] Digest(string key) => SHA256.HashData(Encoding.UTF8.GetBytes(key));

    private static IEnumerable<string> ReadKeys(string? list, string setting, string? path)
    {
        return
        [
            .. Checked(list?.Split(','), $"{ServeSettings.Section}__{setting}, entry"),
            .. Checked(path is null ? null : FileErrors.Reading(path, () => File.ReadAllLines(path)), $"{path}, line"),
        ];

        static IEnumerable<string> Checked(string[]? entries, string place)
        {
            (int Index, string Item)[] keys =
            [
                .. (entries ?? []).Select(entry => entry.Trim()).Index().Where(key => key.Item.Length > 0 && key.Item[0] != '#'),
            ];
            int weak =
                keys.Length == 0 && entries is not null
                    ? 0
                    : keys.Where(key => key.Item.Length < ShortestKey).Select(key => key.Index).FirstOrDefault(-1);
            return weak < 0
                ? keys.Select(key => key.Item)
                : throw new InputException(
                    $"{place} {weak + 1}: an API key needs at least {ShortestKey} characters. 'openssl rand -hex 32' makes one."
                );
        }
    }

    private static int? FindKey(HttpContext context, byte[][] digests)
    {
        string header = context.Request.Headers.Authorization.ToString();
        byte[] offered = Digest(header.StartsWith(Scheme, StringComparison.OrdinalIgnoreCase) ? header[Scheme.Length..].Trim() : "");
        int? caller = null;
        for (int key = 0; key < digests.Length; key++)
        {
            caller = CryptographicOperations.FixedTimeEquals(offered, digests[key]) ? key : caller;
        }

        return caller;
    }

    private static Task Refuse(HttpContext context, string remedy)
    {
        context.Response.Headers.WWWAuthenticate = "Bearer";
        return Problems.WriteAsync(context, StatusCodes.Status401Unauthorized, remedy);
    }

    private Task Refuse(HttpContext context)
    {
        string remedy = TakesKeys
            ? "Send a valid API key as 'Authorization: Bearer KEY'."
            : "Connect with the client certificate that this service has in --trust.";

        // A certificate can expire while its connection stays open.
        return Refuse(context, Peers?.FindDateFault(context.Connection.ClientCertificate) ?? remedy);
    }

    /// <returns>The caller's place in <see cref="_rates"/>, or null for a stranger.</returns>
    private int? Identify(HttpContext context) =>
        IsOpen || Peers?.IsAnyPeer(context.Connection.ClientCertificate) == true ? _keyDigests.Length : FindKey(context, _keyDigests);
}
