using System.Globalization;
using System.Text;
using SplitBst.Core.Jobs;
using SplitBst.Core.Randomness;
using SplitBst.Training;

namespace SplitBst.Tests.Serving;

/// <summary>Two served parties whose tables hold booleans, dates, decimals, accents and timed histories, as pandas writes them.</summary>
public sealed class ServedRatings : IAsyncLifetime
{
    public const string Header = "user;item;member;day;size;paid;history;stars;liked;times;time;y\n";

    private readonly List<ChildProcess> _processes = [];

    public string Alice { get; private set; } = "";

    public string Bob { get; private set; } = "";

    internal Scratch Folder { get; } = new();

    internal ChildProcess BobProcess => _processes[0];

    public async ValueTask InitializeAsync()
    {
        var random = new SeededRandom(1, "ratings");
        var rows = new StringBuilder(Header);
        for (int row = 0; row < 400; row++)
        {
            rows.Append(
                CultureInfo.InvariantCulture,
                $"Zoe\u0308-{row % 9};{random.Next(9)};{Flag()};2024-03-3{random.Next(2)} 00:00:00;{random.Next(3)}.50;{Flag()};"
                    + $"{random.Next(9)},{random.Next(9)};{3 + random.Next(2)}.5,4.0;{Flag()},{Flag()};1700000000,1700000500;1700001000;{Flag()}\n"
            );
        }

        Folder.Write("alice.csv", rows.ToString());
        Folder.Write(
            "bob.csv",
            "user,age\n"
                + string.Concat(Enumerable.Range(0, 9).Select(user => $"Zoe\u0308-{user},{20 + user}\n"))
                + ",1\na,tbd\na,tbd\nb,-inf\n"
        );
        string job = Folder.Write(
            "job.yaml",
            """
            name: ratings
            parties:
              alice:
                data: alice.csv
                label: y
                features:
                  item: { type: category, target: true }
                  member: { type: category }
                  day: { type: category }
                  size: { type: category }
                  paid: { type: number }
                  time: { type: number }
                  history: { type: sequence, length: 2, shares: item }
                  stars: { type: category, along: history }
                  liked: { type: category, along: history }
                  times: { type: time-gap, along: history, until: time }
              bob:
                data: bob.csv
                key: user
                features:
                  age: { type: number, text_as_missing: true }
            training: { epochs: 1, batch_size: 50 }
            """
        );
        Trainer.Train(Job.Load(job, []), Folder["model"]);
        Bob = await ServeAsync("model/bob --features bob.csv");
        Alice = await ServeAsync($"model/alice --peer bob={Bob} --deadline-ms 60000");

        bool Flag() => random.Next(2) == 1;
    }

    public ValueTask DisposeAsync()
    {
        _processes.ForEach(process => process.Dispose());
        Folder.Dispose();
        return ValueTask.CompletedTask;
    }

    private Task<string> ServeAsync(string arguments)
    {
        _processes.Add(ChildProcess.Product(Folder.Root, $"{arguments} --urls http://127.0.0.1:0", "splitbst-serve"));
        return _processes[^1].AddressAsync();
    }
}
