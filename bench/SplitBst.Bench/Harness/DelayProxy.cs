using System.Collections.Concurrent;
using System.Diagnostics;
using System.Net;
using System.Net.Sockets;

namespace SplitBst.Bench.Harness;

/// <summary>Relays one loopback connection, holding everything back for half the round trip in each direction.</summary>
internal sealed class DelayProxy : IDisposable
{
    private readonly TcpListener _listener = new(IPAddress.Loopback, 0);
    private readonly Socket _server = new(SocketType.Stream, ProtocolType.Tcp) { NoDelay = true };

    public DelayProxy(string target, TimeSpan roundTrip)
    {
        _listener.Start();
        InBackground(() =>
        {
            using Socket client = _listener.AcceptSocket();
            client.NoDelay = true;
            _server.Connect(IPAddress.Loopback, new Uri(target).Port);
            InBackground(() => Pump(_server, client, roundTrip / 2));
            Pump(client, _server, roundTrip / 2);
        });
    }

    public string Address => $"http://{_listener.LocalEndpoint}";

    public void Dispose()
    {
        _listener.Dispose();
        _server.Dispose();
    }

    private static void Pump(Socket from, Socket to, TimeSpan delay)
    {
        BlockingCollection<(long Arrived, byte[] Bytes)> held = [];
        InBackground(() =>
        {
            foreach ((long arrived, byte[] bytes) in held.GetConsumingEnumerable())
            {
                Thread.Sleep(Math.Max(0, (int)Math.Round((delay - Stopwatch.GetElapsedTime(arrived)).TotalMilliseconds)));
                to.Send(bytes);
            }
        });
        byte[] buffer = new byte[1 << 16];
        int count;
        while ((count = from.Receive(buffer)) > 0)
        {
            held.Add((Stopwatch.GetTimestamp(), buffer[..count]));
        }

        held.CompleteAdding();
    }

    private static void InBackground(Action work) =>
        new Thread(() =>
        {
            try
            {
                work();
            }
            catch (Exception error) when (error is SocketException or ObjectDisposedException)
            {
                // One side has hung up.
            }
        })
        {
            IsBackground = true,
        }.Start();
}
