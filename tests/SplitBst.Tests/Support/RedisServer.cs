namespace SplitBst.Tests.Support;

/// <summary>A real Redis on loopback, in a folder of its own.</summary>
internal sealed class RedisServer : IDisposable
{
    private readonly Scratch _folder = new();
    private readonly string[] _arguments;
    private ChildProcess? _process;

    private RedisServer(Func<int, string> settings) =>
        _arguments = [
            "--bind",
            "127.0.0.1",
            "--port",
            $"{Port}",
            "--save",
            "",
            .. settings(Port).Split(' ', StringSplitOptions.RemoveEmptyEntries),
        ];

    public int Port { get; } = ChildProcess.FreePort();

    public string Host => $"127.0.0.1:{Port}";

    public string Url => $"redis://{Host}";

    public static Task<RedisServer> StartAsync(string settings = "") => StartAsync(_ => settings);

    /// <param name="settings">Its arguments, given its port.</param>
    public static async Task<RedisServer> StartAsync(Func<int, string> settings)
    {
        var server = new RedisServer(settings);
        await server.RestartAsync();
        return server;
    }

    /// <summary>Three primaries, which go on answering for their own slots when one is down.</summary>
    public static async Task<RedisServer[]> StartClusterAsync()
    {
        var nodes = new RedisServer[3];
        for (int node = 0; node < nodes.Length; node++)
        {
            nodes[node] = await StartAsync(
                $"--cluster-enabled yes --cluster-port {ChildProcess.FreePort()} --cluster-require-full-coverage no"
            );
        }

        await nodes[0].RunAsync($"--cluster create {string.Join(' ', nodes.Select(node => node.Host))} --cluster-yes");
        foreach (RedisServer node in nodes)
        {
            await node.UntilClusterIsUpAsync();
        }

        return nodes;
    }

    public Task UntilClusterIsUpAsync() =>
        Serving.Deployment.UntilAsync(async () => (await RunAsync("CLUSTER INFO")).Contains("cluster_state:ok", StringComparison.Ordinal));

    public async Task RestartAsync()
    {
        Stop();
        _folder.Write("redis.conf", "");
        _process = new ChildProcess(Needs.Program("redis-server"), _folder.Root, ["redis.conf", .. _arguments]);
        await _process.SeeAsync("Ready to accept|Sentinel ID");
    }

    /// <summary>Runs <c>redis-cli</c>. The command is split at spaces.</summary>
    public async Task<string> RunAsync(string command)
    {
        using var client = new ChildProcess(Needs.Program("redis-cli"), _folder.Root, ["-e", "-p", $"{Port}", .. command.Split(' ')]);
        return (await client.EndAsync()).Succeeded().Output.Trim();
    }

    public void Stop()
    {
        _process?.Dispose();
        _process = null;
    }

    public void Dispose()
    {
        Stop();
        _folder.Dispose();
    }
}
