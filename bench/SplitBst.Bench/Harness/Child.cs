using System.Diagnostics;
using System.Globalization;
using System.Text;
using System.Text.RegularExpressions;

namespace SplitBst.Bench.Harness;

/// <summary>A process under measurement, with all that it prints.</summary>
internal sealed class Child : IDisposable
{
    private readonly Process _process;
    private readonly StringBuilder _printed = new();
    private readonly Stopwatch _running = Stopwatch.StartNew();

    public Child(string program, string folder, IEnumerable<string> arguments)
    {
        _process = Process.Start(
            new ProcessStartInfo(program, arguments)
            {
                WorkingDirectory = folder,
                RedirectStandardOutput = true,
                RedirectStandardError = true,
            }
        )!;
        _process.OutputDataReceived += Collect;
        _process.ErrorDataReceived += Collect;
        _process.BeginOutputReadLine();
        _process.BeginErrorReadLine();
    }

    public double Seconds => _running.Elapsed.TotalSeconds;

    /// <summary>The highest resident memory seen while <see cref="Finish"/> waited.</summary>
    public double PeakMegabytes { get; private set; }

    /// <summary>The same without mapped files, which the system can drop: Linux's RssAnon, read twenty times a second.</summary>
    public double PeakPrivateMegabytes { get; private set; }

    public double Megabytes => Fresh().WorkingSet64 / 1e6;

    public double CpuSeconds => Fresh().TotalProcessorTime.TotalSeconds;

    public string Address => See(@"listening on (https?://[\w.]+:\d+)");

    private string Printed
    {
        get
        {
            lock (_printed)
            {
                return _printed.ToString();
            }
        }
    }

    /// <summary>Waits for a pattern to be printed, and returns its first group.</summary>
    public string See(string pattern)
    {
        for (; ; Thread.Sleep(20))
        {
            bool ended = _process.HasExited;
            if (ended)
            {
                _process.WaitForExit();
            }

            if (Regex.Match(Printed, pattern) is { Success: true } match)
            {
                return match.Groups[1].Value;
            }

            if (ended)
            {
                throw new InvalidOperationException($"Never saw /{pattern}/ in:\n{Printed}");
            }
        }
    }

    public double Number(string pattern) => double.Parse(See(pattern), CultureInfo.InvariantCulture);

    public Child Finish()
    {
        while (!_process.WaitForExit(50))
        {
            try
            {
                PeakMegabytes = Math.Max(PeakMegabytes, Fresh().PeakWorkingSet64 / 1e6);
                Match anonymous = Regex.Match(File.ReadAllText($"/proc/{_process.Id}/status"), @"RssAnon:\s*(\d+) kB");
                PeakPrivateMegabytes = Math.Max(
                    PeakPrivateMegabytes,
                    anonymous.Success ? long.Parse(anonymous.Groups[1].Value, CultureInfo.InvariantCulture) * 1024 / 1e6 : 0
                );
            }
            catch (Exception error) when (error is InvalidOperationException or IOException)
            {
                // It ended just now.
            }
        }

        _running.Stop();
        _process.WaitForExit();
        return _process.ExitCode == 0 ? this : throw new InvalidOperationException($"Exit code {_process.ExitCode}:\n{Printed}");
    }

    public void Dispose()
    {
        _process.Kill();
        _process.WaitForExit();
        _process.Dispose();
    }

    private Process Fresh()
    {
        _process.Refresh();
        return _process;
    }

    private void Collect(object sender, DataReceivedEventArgs line)
    {
        lock (_printed)
        {
            _printed.AppendLine(line.Data);
        }
    }
}
