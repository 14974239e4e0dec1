using System.Diagnostics;

namespace SplitBst.Core.Text;

/// <summary>Says how far a long step has come, every few seconds.</summary>
internal sealed class ProgressLines(Action<string>? log)
{
    private static readonly TimeSpan Interval = TimeSpan.FromSeconds(5);

    private long _shownAt = Stopwatch.GetTimestamp();

    public void Report(Func<string> line)
    {
        if (log is not null && Stopwatch.GetElapsedTime(_shownAt) >= Interval)
        {
            log(line());
            _shownAt = Stopwatch.GetTimestamp();
        }
    }
}
