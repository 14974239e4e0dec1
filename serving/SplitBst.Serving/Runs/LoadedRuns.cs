using SplitBst.Serving.Scoring;

namespace SplitBst.Serving.Runs;

/// <summary>The runs that a service holds, so that the parties need not switch at the same moment. One thread changes it; any may read it.</summary>
internal sealed class LoadedRuns(int capacity) : IDisposable
{
    private volatile LoadedRun[] _runs = [];

    /// <summary>The last loaded first.</summary>
    public IReadOnlyList<LoadedRun> All => _runs;

    public LoadedRun? Find(string runId) => Array.Find(_runs, run => run.Id == runId);

    /// <summary>Makes a run the newest. Of the others, those that answered last stay.</summary>
    public void Add(PartyModel model)
    {
        LoadedRun[] before = _runs;
        HashSet<LoadedRun> kept =
        [
            .. before.Where(run => run.Id != model.Manifest.RunId).OrderByDescending(run => run.LastUsed).Take(capacity - 1),
        ];
        _runs = [new LoadedRun(model), .. before.Where(kept.Contains)];
        foreach (LoadedRun dropped in before.Except(kept))
        {
            dropped.Release();
        }
    }

    public void Dispose()
    {
        foreach (LoadedRun run in _runs)
        {
            run.Release();
        }

        _runs = [];
    }
}
