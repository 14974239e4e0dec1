using System.Collections.Concurrent;

namespace SplitBst.Training.Transport;

/// <summary>The thread on which a partner computes. libtorch's settings stay with a thread, and the pool's threads are the host's.</summary>
internal sealed class SessionThread : IDisposable
{
    private readonly BlockingCollection<Action> _queue = [];

    public SessionThread() => new Thread(Work) { IsBackground = true, Name = "SplitBst partner" }.Start();

    /// <summary>The caller goes on from this thread until it next waits, which saves a change of threads for each reply.</summary>
    public Task<T> RunAsync<T>(Func<Task<T>> work)
    {
        var started = new TaskCompletionSource<Task<T>>();
        _queue.Add(() => started.SetResult(GuardedAsync()));
        return started.Task.Unwrap();

        // Whatever the work throws goes to the caller, and does not end the process.
        async Task<T> GuardedAsync() => await work();
    }

    public void Dispose() => _queue.CompleteAdding();

    private void Work()
    {
        foreach (Action work in _queue.GetConsumingEnumerable())
        {
            work();
        }
    }
}
