namespace SplitBst.Core.Network;

/// <summary>A peer sent something that the protocol does not allow.</summary>
internal sealed class ProtocolException(string message) : Exception(message)
{
    public static void Require(bool condition, string violation)
    {
        if (!condition)
        {
            throw new ProtocolException($"The peer broke the protocol: {violation}.");
        }
    }
}
