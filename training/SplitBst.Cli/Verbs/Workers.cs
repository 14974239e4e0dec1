using SplitBst.Core.Jobs;
using SplitBst.Training;
using SplitBst.Training.Loop;
using SplitBst.Training.Partnering;
using SplitBst.Training.Torch;

namespace SplitBst.Cli.Verbs;

/// <summary>Lets a training verb run under <c>mpirun</c>.</summary>
internal static class Workers
{
    /// <summary>Runs <paramref name="lead"/> at the first worker, or at the only one. The others help it until it ends.</summary>
    public static async Task RunAsync(Job job, string folder, TrainingOptions options, Func<TrainingOptions, Task> lead)
    {
        NativeHeap.KeepFreedMemory();
        using Team? team = Team.Join(job, Console.Error.WriteLine);
        if (team is { Leads: false })
        {
            Follower.Run(job, folder, options, team);
            return;
        }

        await lead(options with { Team = team });
    }
}
