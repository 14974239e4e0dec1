using SplitBst.Core.Jobs;
using SplitBst.Core.Tables;
using SplitBst.Preparation.Events;
using SplitBst.Training;

namespace SplitBst.Tests.Support;

/// <summary>Runs <c>prepare events</c> on a log in a temporary folder, and reads back what it wrote and said.</summary>
internal sealed class PreparedLog : IDisposable
{
    private readonly List<string> _messages = [];

    public Scratch Folder { get; } = new();

    public string Messages => string.Join('\n', _messages);

    public Job Job => Job.Load(Folder["out/job.yaml"]);

    /// <summary>Of all three splits.</summary>
    public List<Dictionary<string, string>> Rows => [.. DataFiles.SplitNames.SelectMany(Table)];

    public PreparedLog Prepare(IEnumerable<string> lines, Func<EventOptions, EventOptions>? adjust = null)
    {
        if (Directory.Exists(Folder["out"]))
        {
            Directory.Delete(Folder["out"], recursive: true);
        }

        _messages.Clear();
        var options = new EventOptions(Write("log.csv", lines), Folder["out"]);
        new EventPreparation(adjust?.Invoke(options) ?? options, _messages.Add).Run();
        return this;
    }

    public string Write(string name, IEnumerable<string> lines) => Folder.Write(name, string.Join('\n', lines) + "\n");

    /// <summary>No rows if it was not written.</summary>
    public List<Dictionary<string, string>> Table(string name) => Read(Folder[$"out/alice/{name}.csv"]);

    public static List<Dictionary<string, string>> Read(string path)
    {
        List<Dictionary<string, string>> rows = [];
        if (!File.Exists(path))
        {
            return rows;
        }

        IReadOnlyList<string> header = TableReader.HeaderOf(path, null);
        using var table = new TableReader(path, header);
        while (table.Read())
        {
            rows.Add(header.Index().ToDictionary(column => column.Item, column => table.Text(column.Index).ToString()));
        }

        return rows;
    }

    public double TestAuc() =>
        Trainer
            .Train(
                Job.Load(Folder["out/job.yaml"], ["training={epochs: 4, batch_size: 128, learning_rate: 0.01, patience: 0}"]),
                Folder["model"]
            )
            .Test!.Auc;

    public void Dispose() => Folder.Dispose();
}
