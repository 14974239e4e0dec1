using System.Net;
using System.Net.Sockets;
using SplitBst.Core.Network;

namespace SplitBst.Training.Transport;

/// <summary>
/// One attempt to reach a partner, which remembers how far it got. Given .NET's own handler, gRPC opens the socket itself
/// and passes the proxy by, and it always drops the address's path.
/// </summary>
internal sealed class PartnerConnection : HttpMessageHandler
{
    private static readonly TimeSpan ConnectTimeout = TimeSpan.FromSeconds(15);

    private readonly PeerRoute _route;
    private readonly HttpMessageInvoker _sockets;
    private volatile bool _isConnected;
    private volatile Exception? _failure;

    public PartnerConnection(PeerRoute route, TimeSpan timeout)
    {
        _route = route;
        SocketsHttpHandler handler = route.CreateHandler(verdict => IsPinned = verdict);
        handler.InitialHttp2StreamWindowSize = Protocol.FlowWindow;
        handler.KeepAlivePingDelay = handler.KeepAlivePingTimeout = Protocol.PingInterval(timeout);
        handler.ConnectTimeout = ConnectTimeout;
        handler.ConnectCallback = ConnectAsync;
        _sockets = new HttpMessageInvoker(handler);
    }

    /// <summary>Null until the peer has shown a certificate.</summary>
    public bool? IsPinned { get; private set; }

    /// <summary>Null until something has answered in HTTP.</summary>
    public HttpStatusCode? Status { get; private set; }

    /// <summary>The proxy has said no, and will say so again.</summary>
    public bool IsBarred =>
        _failure is HttpRequestException { HttpRequestError: HttpRequestError.ProxyTunnelError } refusal
        && refusal.StatusCode < HttpStatusCode.InternalServerError;

    /// <summary>What stands between the two has answered with an error of its own.</summary>
    public bool IsAnsweredByOther => Status is not (null or HttpStatusCode.OK);

    public string Explain()
    {
        if (IsAnsweredByOther)
        {
            return $"{PeerRoute.HandshakeFailed} The answer, {(int)Status!}, came from a gateway or another server. "
                + $"Check the port and path in {TrainingSetting.Peers}, that the gateway admits us and passes gRPC, and that {TrainingSetting.PartnerSide} runs behind it.";
        }
        if (_failure is not (null or OperationCanceledException))
        {
            return _route.Explain(_failure);
        }
        string step = (_isConnected, _route.UsesProxy, IsPinned is not null || !_route.IsTls) switch
        {
            (true, _, true) => PeerRoute.HandshakeFailed,
            (_, true, _) => PeerRoute.ProxyFailed,
            (true, _, _) => PeerRoute.TlsFailed,
            _ => PeerRoute.TcpFailed,
        };
        return $"{step} No answer came. Check the address, and any firewall on the way.";
    }

    protected override async Task<HttpResponseMessage> SendAsync(HttpRequestMessage request, CancellationToken cancellationToken)
    {
        request.RequestUri = new Uri(WebAddress.Show(_route.Address) + request.RequestUri!.AbsolutePath);
        try
        {
            HttpResponseMessage response = await _sockets.SendAsync(request, cancellationToken);
            Status = response.StatusCode;
            return response;
        }
        catch (Exception error)
        {
            _failure = error;
            throw;
        }
    }

    protected override void Dispose(bool disposing)
    {
        _sockets.Dispose();
        base.Dispose(disposing);
    }

    private async ValueTask<Stream> ConnectAsync(SocketsHttpConnectionContext context, CancellationToken cancellation)
    {
        var socket = new Socket(SocketType.Stream, ProtocolType.Tcp) { NoDelay = true };
        try
        {
            await socket.ConnectAsync(context.DnsEndPoint, cancellation);
        }
        catch
        {
            socket.Dispose();
            throw;
        }
        _isConnected = true;
        return new NetworkStream(socket, ownsSocket: true);
    }
}
