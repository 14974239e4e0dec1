namespace SplitBst.Tests.Serving;

/// <summary>The trained shop behind two real processes: <c>splitbst-serve</c> for bob and <c>splitbst serve</c> for alice.</summary>
public sealed class ServedShop : IAsyncLifetime
{
    public string Alice { get; private set; } = "";

    public string Bob { get; private set; } = "";

    internal Deployment Deployment { get; } = new();

    internal Shop Shop => Deployment.Shop;

    public async ValueTask InitializeAsync()
    {
        Bob = (await Deployment.BobAsync()).Address;
        Alice = (
            await Deployment.ServeAsync($"serve model/alice --urls http://127.0.0.1:0 --peer bob={Bob} --deadline-ms 60000", "splitbst")
        ).Address;
    }

    public ValueTask DisposeAsync()
    {
        Deployment.Dispose();
        return ValueTask.CompletedTask;
    }
}
