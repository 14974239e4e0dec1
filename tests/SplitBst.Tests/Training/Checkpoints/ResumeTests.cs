using SplitBst.Core.Randomness;
using SplitBst.Training;

namespace SplitBst.Tests.Training.Checkpoints;

public sealed class ResumeTests : IDisposable
{
    private readonly Shop _shop = new(rows: 1000);
    private readonly List<string> _log = [];

    [Theory]
    [InlineData("link.pipeline=1")]
    [InlineData("link.pipeline=2")]
    public void Stopping_at_any_step_and_resuming_gives_the_unbroken_model(string pipeline)
    {
        string[] settings = [pipeline, "training.batch_size=8", "training.epochs=3"];
        TrainingResult unbroken = _shop.Train("unbroken", settings);
        var random = new SeededRandom(1, "stops");
        int stops = 0;

        TrainingResult? resumed;
        while ((resumed = Run(1 + random.Next(40), settings)) is null)
        {
            stops++;
        }

        Assert.InRange(stops, 4, 200);
        Assert.Equal(_shop.Scores("unbroken"), _shop.Scores());
        Assert.Equal(unbroken.Epochs.Select(epoch => epoch.Loss), resumed.Epochs.Select(epoch => epoch.Loss));
        Assert.Empty(Checkpoints("alice").Concat(Checkpoints("bob")));
    }

    [Theory]
    [InlineData("alice")]
    [InlineData("bob")]
    public void A_damaged_or_missing_checkpoint_gives_way_to_the_one_before(string party)
    {
        _shop.Train("unbroken");
        Run(steps: 8);
        string newest = Checkpoints(party).Single(path => path.EndsWith(".8.checkpoint", StringComparison.Ordinal));
        byte[] bytes = File.ReadAllBytes(newest);
        bytes[^100] ^= 1;
        File.WriteAllBytes(newest, bytes);

        Run(int.MaxValue);

        Assert.Contains("resuming at step 6", _log);
        Assert.Equal(_shop.Scores("unbroken"), _shop.Scores());
    }

    [Fact]
    public void Changed_settings_or_data_refuse_to_resume()
    {
        Run(steps: 3);

        Assert.Contains(
            "training.learning_rate was 0.01 and is now 0.02",
            Assert.Throws<InputException>(() => Run(3, "training.learning_rate=0.02")).Message
        );
        InputException feature = Assert.Throws<InputException>(() => Run(3, "parties.bob.features.segment.dim=5"));
        Assert.Contains("parties.bob.features.segment.dim was 4", feature.Message);
        Assert.DoesNotContain("segment", feature.ForPeer);
        _shop.Folder.Edit("bob/customers.csv", text => text + "newcomer,students,plan-basic\n");
        Assert.Contains("bob's train data has changed", Assert.Throws<InputException>(() => Run(3)).Message);
    }

    public void Dispose() => _shop.Dispose();

    private string[] Checkpoints(string party) => Directory.GetFiles(_shop.Folder[$"model/.work/checkpoints-{party}"]);

    /// <returns>Null if the run was stopped.</returns>
    private TrainingResult? Run(int steps, params string[] settings)
    {
        using var stop = new CancellationTokenSource();
        try
        {
            return Trainer.Train(
                _shop.Job(settings),
                _shop.Folder["model"],
                new TrainingOptions
                {
                    Resume = true,
                    Log = _log.Add,
                    Progress = _ => StopAfterSteps(),
                },
                stop.Token
            );
        }
        catch (OperationCanceledException)
        {
            return null;
        }

        void StopAfterSteps()
        {
            if (--steps == 0)
            {
                stop.Cancel();
            }
        }
    }
}
