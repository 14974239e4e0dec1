using System.Security.Cryptography;

namespace SplitBst.Core.Matching;

/// <summary>One party's side of private set intersection: its keys in a secret random order, blinded a chunk at a time.</summary>
internal sealed class BlindedKeys : IDisposable
{
    public const int ChunkKeys = 2048;
    public const int MostKeys = 200_000_000;

    private readonly string[] _shuffled;
    private int _sent;

    public BlindedKeys(IEnumerable<string> keys)
    {
        _shuffled = [.. keys];
        RandomNumberGenerator.Shuffle<string>(_shuffled);
    }

    public Blinder Blinder { get; } = new();

    public IReadOnlyList<string> InSentOrder => _shuffled;

    public bool AllSent => _sent == _shuffled.Length;

    /// <summary>Empty once all are sent.</summary>
    public byte[] NextChunk()
    {
        var chunk = new ArraySegment<string>(_shuffled, _sent, Math.Min(ChunkKeys, _shuffled.Length - _sent));
        _sent += chunk.Count;
        return Blinder.Blind(chunk);
    }

    /// <summary>The chunk of a number, in any order; empty beyond the last.</summary>
    public byte[] Chunk(int number) =>
        Blinder.Blind(_shuffled.Skip((int)Math.Min(_shuffled.Length, (long)number * ChunkKeys)).Take(ChunkKeys).ToArray());

    public void Dispose() => Blinder.Dispose();
}
