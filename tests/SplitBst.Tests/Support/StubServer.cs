using System.Collections.Concurrent;
using System.Net;
using System.Net.Sockets;
using System.Text;

namespace SplitBst.Tests.Support;

/// <summary>Answers every connection on loopback with one HTTP status, as a proxy that refuses does.</summary>
internal sealed class StubServer : IDisposable
{
    private readonly TcpListener _listener = new(IPAddress.Loopback, 0);

    public StubServer(int status)
    {
        Status = status;
        _listener.Start();
        _ = AcceptAsync();
    }

    public int Status { get; set; }

    public string Host => $"{_listener.LocalEndpoint}";

    public ConcurrentQueue<string> Requests { get; } = [];

    public void Dispose() => _listener.Dispose();

    private async Task AcceptAsync()
    {
        while (true)
        {
            _ = AnswerAsync(await _listener.AcceptSocketAsync());
        }
    }

    private async Task AnswerAsync(Socket client)
    {
        using (client)
        {
            byte[] buffer = new byte[1 << 16];
            Requests.Enqueue(Encoding.Latin1.GetString(buffer, 0, await client.ReceiveAsync(buffer)));
            await client.SendAsync(Encoding.ASCII.GetBytes($"HTTP/1.1 {Status} No\r\nContent-Length: 0\r\nConnection: close\r\n\r\n"));

            // Closing with bytes unread would reset the connection before the answer is seen.
            while (await client.ReceiveAsync(buffer) > 0) { }
        }
    }
}
