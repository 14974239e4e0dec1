using SplitBst.Serving.Scoring;

namespace SplitBst.Serving.Runs;

/// <summary>A loaded run. Its graphs are freed when the service and every request that uses it have released it.</summary>
internal sealed class LoadedRun(PartyModel model)
{
    private int _holders = 1;

    public PartyModel Model => model;

    public string Id => model.Manifest.RunId;

    /// <summary>When it last answered, in <see cref="Environment.TickCount64"/>.</summary>
    public long LastUsed { get; set; }

    public bool TryAcquire()
    {
        int holders;
        while ((holders = Volatile.Read(ref _holders)) > 0)
        {
            if (Interlocked.CompareExchange(ref _holders, holders + 1, holders) == holders)
            {
                return true;
            }
        }

        return false;
    }

    public void Release()
    {
        if (Interlocked.Decrement(ref _holders) == 0)
        {
            model.Dispose();
        }
    }
}
