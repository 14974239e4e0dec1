using SplitBst.Core;

namespace SplitBst.Training.Parties;

/// <summary>The connection to a peer is gone. Training can go on from the last checkpoint if it comes back.</summary>
internal sealed class PeerLostException(string message, Exception? cause = null) : Exception(message, cause);

/// <summary>A party asked for the run to stop, and every party has a checkpoint.</summary>
internal sealed class RunStoppedException(string message) : OperationCanceledException(message);

internal static class Divergence
{
    public static InputException Of(string what)
    {
        string message = $"Training diverged: {what}. No bundle was written. Lower training.learning_rate.";
        return new InputException(message) { ForPeer = message };
    }
}
