namespace SplitBst.Core;

/// <summary>A mistake that the user can mend. The message names the place and the remedy.</summary>
public sealed class InputException : Exception
{
    /// <summary>Creates the exception from a message that names the place and the remedy.</summary>
    public InputException(string message, Exception? innerException = null)
        : base(message, innerException) { }

    /// <summary>A wording that may be sent to another party, because it quotes none of this party's data.</summary>
    internal string? ForPeer { get; init; }

    /// <summary>A wording for a service's log, where the message would quote a value or a key.</summary>
    internal string? ForLog { get; init; }
}
