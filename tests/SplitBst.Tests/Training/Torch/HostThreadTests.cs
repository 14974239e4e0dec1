using System.Collections.Concurrent;
using SplitBst.Core.Jobs;
using SplitBst.Training;
using SplitBst.Training.Torch;
using TorchSharp;

namespace SplitBst.Tests.Training.Torch;

/// <summary>It changes a setting of the whole process, so no other test runs beside it.</summary>
[CollectionDefinition(nameof(HostThreadTests), DisableParallelization = true)]
[Collection(nameof(HostThreadTests))]
public sealed class HostThreadTests : IDisposable
{
    private const int HostsCount = 3;

    private readonly Shop _shop = new(rows: 400);
    private readonly int _countBefore;

    public HostThreadTests()
    {
        OnNewThread(TorchRuntime.Ensure).Wait();
        _countBefore = CountOfNewThreads();
        OnNewThread(() => torch.set_num_threads(HostsCount)).Wait();
    }

    [Fact]
    public async Task Concurrent_runs_leave_their_threads_and_the_process_as_they_were_even_if_one_fails()
    {
        using var bothTraining = new Barrier(2);

        await Task.WhenAll(OnNewThread(() => Train("first", fails: false)), OnNewThread(() => Train("second", fails: true)));

        Assert.Equal(HostsCount, CountOfNewThreads());

        void Train(string output, bool fails)
        {
            var context = new SynchronizationContext();
            SynchronizationContext.SetSynchronizationContext(context);
            Assert.Equal(HostsCount, torch.get_num_threads());
            using IDisposable noGradients = torch.no_grad();
            List<(int Own, int OfNewThreads)> during = [];
            var options = new TrainingOptions { Progress = _ => Observe() };

            Exception? error = Record.Exception(() => Trainer.Train(_shop.Job(), _shop.Folder[output], options));

            Assert.Equal(fails ? "The host's own." : null, error?.Message);
            Assert.Equal([(1, HostsCount)], during);
            Assert.Equal(HostsCount, torch.get_num_threads());
            Assert.False(torch.is_grad_enabled());
            Assert.Same(context, SynchronizationContext.Current);

            void Observe()
            {
                if (during.Count == 0)
                {
                    Assert.True(bothTraining.SignalAndWait(TimeSpan.FromMinutes(2)));
                    during.Add((torch.get_num_threads(), CountOfNewThreads()));
                    Assert.True(bothTraining.SignalAndWait(TimeSpan.FromMinutes(2)));
                }

                if (fails)
                {
                    throw new InvalidOperationException("The host's own.");
                }
            }
        }
    }

    [Fact]
    public async Task A_partner_computes_on_none_of_the_hosts_threads()
    {
        ConcurrentBag<(bool IsOfPool, int Count)> atExport = [];
        var options = new TrainingOptions { Log = Observe };
        string job = _shop.Folder["job.yaml"];
        CancellationToken stop = TestContext.Current.CancellationToken;

        PartnerRun bob = await Trainer.StartPartnerAsync(
            Job.LoadAs(job, "bob"),
            new Uri("http://127.0.0.1:0"),
            _shop.Folder["model"],
            options,
            stop
        );
        var peers = new Dictionary<string, Uri> { ["bob"] = bob.Address };
        await OnNewThread(() => Trainer.Train(Job.LoadAs(job, "alice"), _shop.Folder["model"], new() { Peers = peers }, stop));
        await bob.Completion;

        Assert.Equal([(false, 1)], atExport.Distinct());
        Assert.Equal(HostsCount, CountOfNewThreads());

        void Observe(string line)
        {
            if (line == "exporting")
            {
                atExport.Add((Thread.CurrentThread.IsThreadPoolThread, torch.get_num_threads()));
            }
        }
    }

    public void Dispose()
    {
        OnNewThread(() => torch.set_num_threads(_countBefore)).Wait();
        _shop.Dispose();
    }

    private static Task OnNewThread(Action work) =>
        Task.Factory.StartNew(work, CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);

    private static int CountOfNewThreads()
    {
        int count = 0;
        var thread = new Thread(() => count = torch.get_num_threads());
        thread.Start();
        thread.Join();
        return count;
    }
}
