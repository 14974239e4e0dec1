using TorchSharp;

namespace SplitBst.Training.Torch;

/// <summary>
/// Sets a thread up for training, and puts it back. Training uses one libtorch thread: the tensors are too small to
/// gain from more, and one thread sums in the same order on every run.
/// </summary>
internal static class TorchThreads
{
    private static readonly Lock Changing = new();

    /// <summary>What this thread had before it was configured; null while it is not.</summary>
    [ThreadStatic]
    private static Saved? t_saved;

    public static void Configure()
    {
        if (t_saved is null)
        {
            // Gradients are on even where the host calls from inside no_grad.
            t_saved = new Saved(ExchangeCount(1), torch.set_grad_enabled(true));
        }
    }

    /// <summary>For a thread that is the host's. Disposing the result on it undoes what training did to it meanwhile.</summary>
    public static IDisposable Borrow() => new Loan();

    /// <summary>
    /// libtorch's one setter changes both this thread's count and the count that new threads start with.
    /// The latter is read and put back from new threads, so that the host's other threads do not see the change,
    /// unless one first uses libtorch in that very instant.
    /// </summary>
    /// <returns>This thread's earlier count.</returns>
    private static int ExchangeCount(int count)
    {
        lock (Changing)
        {
            int own = torch.get_num_threads();
            if (own == count)
            {
                return own;
            }

            int ofNewThreads = 0;
            OnNewThread(() => ofNewThreads = torch.get_num_threads());
            torch.set_num_threads(count);
            OnNewThread(() => torch.set_num_threads(ofNewThreads));
            return own;
        }
    }

    private static void OnNewThread(ThreadStart work)
    {
        var thread = new Thread(work);
        thread.Start();
        thread.Join();
    }

    private sealed record Saved(int Count, IDisposable GradientMode);

    private sealed class Loan : IDisposable
    {
        private readonly bool _wasConfigured = t_saved is not null;
        private readonly SynchronizationContext? _context = SynchronizationContext.Current;

        // Training blocks on tasks, which would wait for ever for a context that has only this thread, such as a window's.
        public Loan() => SynchronizationContext.SetSynchronizationContext(null);

        public void Dispose()
        {
            SynchronizationContext.SetSynchronizationContext(_context);
            if (!_wasConfigured && t_saved is { } saved)
            {
                t_saved = null;
                saved.GradientMode.Dispose();
                ExchangeCount(saved.Count);
            }
        }
    }
}
