using System.Collections.Concurrent;
using System.Diagnostics;

namespace SplitBst.Tests.Serving;

/// <summary>A trained shop and the real processes that a test runs around it.</summary>
internal sealed class Deployment : IDisposable
{
    private const string AnyPort = "--urls http://127.0.0.1:0";

    /// <summary>Most tests serve the same model, so it is trained once.</summary>
    private static readonly Lazy<(string RunId, Dictionary<string, byte[]> Files)> Usual = new(() =>
    {
        using var shop = new Shop();
        string runId = shop.Train().RunId;
        string[] files = Directory.GetFiles(shop.Folder["model"], "*", SearchOption.AllDirectories);
        return (runId, files.ToDictionary(file => Path.GetRelativePath(shop.Folder.Root, file), File.ReadAllBytes));
    });

    private readonly List<ChildProcess> _processes = [];

    public Deployment(params string[] overrides)
    {
        RunId = overrides.Length > 0 ? Shop.Train("model", overrides).RunId : Usual.Value.RunId;
        foreach ((string path, byte[] content) in overrides.Length > 0 ? [] : Usual.Value.Files)
        {
            Shop.Folder.Write(path, content);
        }
    }

    public Shop Shop { get; } = new();

    public string RunId { get; }

    public object OneRow => new { rows = Shop.TestRows().Take(1) };

    /// <summary>Asks again and again, for at most a minute.</summary>
    public static async Task UntilAsync(Func<Task<bool>> condition)
    {
        for (var waited = Stopwatch.StartNew(); !await condition(); await Task.Delay(25))
        {
            Assert.True(waited.Elapsed < TimeSpan.FromMinutes(1), "The condition never came true.");
        }
    }

    public static Task UntilAsync(string url, int status) =>
        UntilAsync(async () =>
        {
            try
            {
                return (int)(await Web.GetAsync(url)).Status == status;
            }
            catch (HttpRequestException)
            {
                return false;
            }
        });

    /// <summary>Three clients post the same body while <paramref name="events"/> runs, which may wait for so many more replies.</summary>
    public static async Task<Reply[]> UnderLoadAsync(string url, object body, Func<Func<int, Task>, Task> events)
    {
        const int MostRequests = 20_000;
        ConcurrentQueue<Reply> replies = [];
        using var stop = new CancellationTokenSource(TimeSpan.FromMinutes(3));
        Task load = Task.WhenAll(
            Enumerable
                .Range(0, 3)
                .Select(_ =>
                    Task.Run(async () =>
                    {
                        while (!stop.IsCancellationRequested && replies.Count < MostRequests)
                        {
                            replies.Enqueue(await Web.PostAsync(url, body));
                            await Task.Delay(5);
                        }
                    })
                )
        );
        try
        {
            await events(more =>
                (replies.Count + more) is var enough
                    ? UntilAsync(() => Task.FromResult(replies.Count >= enough || load.IsCompleted))
                    : Task.CompletedTask
            );
        }
        finally
        {
            await stop.CancelAsync();
            await load;
        }

        return [.. replies];
    }

    public Task<Service> BobAsync(string more = "", string bundle = "model/bob") =>
        ServeAsync($"{bundle} {Unless("--features", "--features bob/customers.csv", more)} {Unless("--urls", AnyPort, more)} {more}");

    public Task<Service> AliceAsync(string bob, string more = "", string bundle = "model/alice") =>
        ServeAsync(
            $"{bundle} --peer bob={bob} {Unless("--urls", AnyPort, more)} {Unless("--deadline-ms", "--deadline-ms 60000", more)} {more}"
        );

    public async Task<Service> ServeAsync(
        string commandLine,
        string executable = "splitbst-serve",
        Dictionary<string, string>? environment = null
    )
    {
        ChildProcess process = Track(ChildProcess.Product(Shop.Folder.Root, commandLine, executable, environment));
        return new Service(process, await process.AddressAsync());
    }

    public async Task<ChildProcess> RedisAsync(int port)
    {
        ChildProcess redis = Track(
            new(
                Needs.Program("redis-server"),
                Shop.Folder.Root,
                ["--bind", "127.0.0.1", "--port", $"{port}", "--save", "", "--requirepass", "p@ss"]
            )
        );
        await redis.SeeAsync("Ready to accept");
        return redis;
    }

    public async Task<string> LoadRedisAsync(int port, string more = "")
    {
        string url = $"redis://:p%40ss@127.0.0.1:{port}/1";
        (await Shop.RunAsync($"load-features model/bob bob/customers.csv --to {url} {more}")).Succeeded();
        return url;
    }

    public ChildProcess Track(ChildProcess process)
    {
        lock (_processes)
        {
            _processes.Add(process);
        }

        return process;
    }

    public void Dispose()
    {
        _processes.ForEach(process => process.Dispose());
        Shop.Dispose();
    }

    private static string Unless(string flag, string fallback, string given) =>
        given.Contains(flag, StringComparison.Ordinal) ? "" : fallback;
}

internal sealed record Service(ChildProcess Process, string Address)
{
    public string Predict => $"{Address}/v1/predict";

    public string Ready => $"{Address}/health/ready";

    public override string ToString() => Address;
}
