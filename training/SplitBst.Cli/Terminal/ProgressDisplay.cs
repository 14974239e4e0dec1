using System.Diagnostics;
using SplitBst.Training;

namespace SplitBst.Cli.Terminal;

/// <summary>Shows training on standard error: a bar on a terminal, a plain line now and then elsewhere.</summary>
internal sealed class ProgressDisplay : IDisposable
{
    private const int BarWidth = 16;

    private readonly bool _isTerminal = !Console.IsErrorRedirected && Environment.GetEnvironmentVariable("TERM") != "dumb";
    private readonly Stopwatch _sinceShown = Stopwatch.StartNew();
    private readonly Lock _gate = new();
    private int _barLength;

    public void Dispose() => EraseBar();

    public void Log(string line)
    {
        lock (_gate)
        {
            EraseBar();
            Console.Error.WriteLine(line);
            _sinceShown.Restart();
        }
    }

    public void Show(TrainingProgress progress)
    {
        if (_sinceShown.ElapsedMilliseconds < (_isTerminal ? 100 : 10_000))
        {
            return;
        }

        double share = (double)progress.RowsDone / progress.Rows;
        var left = TimeSpan.FromSeconds(
            (progress.Rows - progress.RowsDone + ((double)progress.Rows * (progress.Epochs - progress.Epoch))) / progress.RowsPerSecond
        );
        string epoch = $"epoch {progress.Epoch}/{progress.Epochs}";
        string percent = $"{share * 100:F0}".PadLeft(3);
        string figures =
            $"{percent}% loss {progress.Loss:F4} {progress.RowsPerSecond:N0} rows/s {(int)left.TotalMinutes}:{left.Seconds:D2} left";
        if (!_isTerminal)
        {
            Log($"{epoch}: {figures}");
            return;
        }

        lock (_gate)
        {
            string bar = $"{epoch} [{new string('#', (int)(share * BarWidth)).PadRight(BarWidth)}] {figures}".PadRight(_barLength);
            Console.Error.Write($"\r{bar}");
            _barLength = bar.Length;
            _sinceShown.Restart();
        }
    }

    private void EraseBar()
    {
        if (_barLength > 0)
        {
            Console.Error.Write($"\r{new string(' ', _barLength)}\r");
            _barLength = 0;
        }
    }
}
