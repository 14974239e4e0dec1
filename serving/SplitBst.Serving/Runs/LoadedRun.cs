using SplitBst.Serving.Scoring;

namespace SplitBst.Serving.Runs;

/// <summary>A loaded run. Its graphs are freed when the service and every request that uses it have released it.</summary>
internal sealed class LoadedRun(PartyModel model)
{
    private int _holders = 1;

    public PartyModel Model => model;

    public string Id => model.Manifest.RunId;

    /// <summary>When it last answered, as a timestamp of the service's clock.</summary>
    public long LastUsed { get; set; }

    public bool TryAcquire()
    {
        int holders = Volatile.Read(ref _holders);
        while (holders > 0)
        {
            int seen = Interlocked.CompareExchange(ref _holders, holders + 1, holders);
            if (seen == holders)
            {
                return true;
            }

            holders = seen;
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
