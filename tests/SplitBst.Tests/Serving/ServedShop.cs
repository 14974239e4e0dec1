namespace SplitBst.Tests.Serving;

/// <summary>The trained shop behind two real processes: <c>splitbst-serve</c> for bob and <c>splitbst serve</c> for alice.</summary>
public sealed class ServedShop : IAsyncLifetime
{
    private readonly List<ChildProcess> _services = [];

    public string Alice { get; private set; } = "";

    public string Bob { get; private set; } = "";

    internal Shop Shop { get; } = new();

    public async ValueTask InitializeAsync()
    {
        Shop.Train();
        Bob = await StartAsync("model/bob --urls http://127.0.0.1:0 --features bob/customers.csv", "splitbst-serve");
        Alice = await StartAsync($"serve model/alice --urls http://127.0.0.1:0 --peer bob={Bob}", "splitbst");
    }

    public Task<string> StartAsync(string commandLine, string executable = "splitbst-serve")
    {
        _services.Add(ChildProcess.Product(Shop.Folder.Root, commandLine, executable));
        return _services[^1].AddressAsync();
    }

    public ValueTask DisposeAsync()
    {
        _services.ForEach(service => service.Dispose());
        Shop.Dispose();
        return ValueTask.CompletedTask;
    }
}
