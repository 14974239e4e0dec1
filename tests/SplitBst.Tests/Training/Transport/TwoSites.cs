namespace SplitBst.Tests.Training.Transport;

/// <summary>The shop divided between two folders, each with its own job file and none of the other's data.</summary>
internal sealed class TwoSites : IDisposable
{
    private readonly List<ChildProcess> _processes = [];
    private readonly int _port = ChildProcess.FreePort();
    private readonly string _settings;

    public TwoSites(int rows, params string[] overrides)
    {
        Shop = new Shop(rows);
        Overrides = overrides;
        _settings = string.Concat(overrides.Select(assignment => $" --set {assignment}"));

        // Each side has keys that the other lacks.
        Shop.Folder.Edit("bob/customers.csv", text => text.Replace("customer-3,", "only-bob-has-this,"));
        Shop.Folder.Edit("alice/train.csv", text => text.Replace("customer-3,", "only-alice-has-this,"));
        string job = File.ReadAllText(Shop.Folder["job.yaml"]);
        int alice = job.IndexOf("  alice:", StringComparison.Ordinal),
            bob = job.IndexOf("  bob:", StringComparison.Ordinal),
            end = job.IndexOf("training:", StringComparison.Ordinal);
        Shop.Folder.Write("at-alice/job.yaml", job[..bob] + "  bob: { key: customer_id }\n" + job[end..]);
        Shop.Folder.Write("at-bob/job.yaml", job[..alice] + job[bob..]);
        Scratch.CopyFolder(Shop.Folder["alice"], Shop.Folder["at-alice/alice"]);
        Scratch.CopyFolder(Shop.Folder["bob"], Shop.Folder["at-bob/bob"]);
    }

    public Shop Shop { get; }

    public string[] Overrides { get; }

    public string Scheme { get; set; } = "http";

    public string BobAddress => $"{Scheme}://127.0.0.1:{_port}";

    public ChildProcess StartBob(string more = "") =>
        Start("at-bob", $"party job.yaml --as bob --listen {BobAddress} --out model{_settings} {more}");

    public ChildProcess StartAlice(string more = "", string? peer = null, string output = "model") =>
        Start("at-alice", $"train job.yaml --as alice --peer bob={peer ?? BobAddress} --out {output}{_settings} {more}");

    public float[] OneProcessScores()
    {
        Shop.Train(
            "together",
            [.. Overrides.Where(setting => !setting.StartsWith("training.checkpoint_seconds", StringComparison.Ordinal))]
        );
        return Shop.Scores("together");
    }

    public float[] Scores()
    {
        Assert.Equal([".work", "alice"], Directory.GetDirectories(Shop.Folder["at-alice/model"]).Select(Path.GetFileName).Order());
        Assert.Equal([".work", "bob"], Directory.GetDirectories(Shop.Folder["at-bob/model"]).Select(Path.GetFileName).Order());
        Scratch.CopyFolder(Shop.Folder["at-alice/model/alice"], Shop.Folder["collected/alice"]);
        Scratch.CopyFolder(Shop.Folder["at-bob/model/bob"], Shop.Folder["collected/bob"]);
        return Shop.Scores("collected");
    }

    public async Task FinishAsync(ChildProcess alice, ChildProcess bob)
    {
        (await alice.EndAsync()).Succeeded();
        (await bob.EndAsync()).Succeeded();
        Assert.Equal(OneProcessScores(), Scores());
    }

    public void Dispose()
    {
        _processes.ForEach(process => process.Dispose());
        Shop.Dispose();
    }

    private ChildProcess Start(string site, string commandLine)
    {
        _processes.Add(ChildProcess.Product(Shop.Folder[site], commandLine));
        return _processes[^1];
    }
}
