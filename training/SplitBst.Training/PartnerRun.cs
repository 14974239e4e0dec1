namespace SplitBst.Training;

/// <summary>A partner that listens for the label party, and takes part in one run.</summary>
public sealed class PartnerRun
{
    internal PartnerRun(Uri address, Task completion)
    {
        Address = address;
        Completion = completion;
    }

    /// <summary>Where it listens. If port 0 was asked for, this has the port that was chosen.</summary>
    public Uri Address { get; }

    /// <summary>
    /// Ends once the partner's bundle is written and its port is closed. It fails with <see cref="Core.InputException"/> over
    /// the data or the settings, <see cref="TimeoutException"/> if the label party stays away, and
    /// <see cref="OperationCanceledException"/> if any party stops the run.
    /// </summary>
    public Task Completion { get; }
}
