using System.Buffers.Binary;
using System.Security.Cryptography;
using System.Text;

namespace SplitBst.Core.Randomness;

/// <summary>
/// SplitMix64, with one stream for each seed, purpose and step. No stream depends on what another has drawn,
/// so a party draws the same numbers in any process. Not for secrets.
/// </summary>
internal sealed class SeededRandom
{
    private readonly ulong _origin;
    private ulong _state;

    public SeededRandom(int seed, string purpose)
        : this(OriginOf(seed, purpose)) { }

    private SeededRandom(ulong origin) => _origin = _state = origin;

    /// <summary>The independent stream of one step or epoch.</summary>
    public SeededRandom At(long step) => new(Mix(_origin ^ Mix((ulong)step + 1)));

    public ulong NextBits() => Mix(_state += 0x9E3779B97F4A7C15);

    public double NextDouble() => (NextBits() >> 11) * (1.0 / (1UL << 53));

    public int Next(int below) => (int)Math.BigMul(NextBits(), (ulong)below, out _);

    public double NextGaussian() => Math.Sqrt(-2 * Math.Log(1 - NextDouble())) * Math.Cos(2 * Math.PI * NextDouble());

    public void Shuffle<T>(Span<T> items)
    {
        for (int last = items.Length - 1; last > 0; last--)
        {
            int other = Next(last + 1);
            (items[last], items[other]) = (items[other], items[last]);
        }
    }

    private static ulong Mix(ulong bits)
    {
        bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9;
        bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EB;
        return bits ^ (bits >> 31);
    }

    private static ulong OriginOf(int seed, string purpose) =>
        BinaryPrimitives.ReadUInt64LittleEndian(SHA256.HashData(Encoding.UTF8.GetBytes(FormattableString.Invariant($"{seed}/{purpose}"))));
}
