namespace SplitBst.Training.Checkpoints;

/// <summary>What a party's run rests on beside the job, and keeps when it resumes.</summary>
/// <param name="Secret">Behind its protective noise, and all else that a peer must not predict.</param>
/// <param name="Version">The checkpoint version that the run began under.</param>
internal sealed record RunBasis(byte[] Secret, int Version = Checkpoint.CurrentVersion)
{
    /// <summary>Such a run goes on with that version's scales, hold-out, order, stopping rule and noise, and so ends with the same model.</summary>
    public bool IsVersion1 => Version == 1;
}
