using System.Numerics;
using System.Runtime.CompilerServices;
using SplitBst.Core.Randomness;

namespace SplitBst.Training.Model;

/// <summary>
/// A dropout mask as a hash of each element's index, so that any back end computes the same one, in any order.
/// libtorch's generator is global, and would make a party's masks depend on who else runs in its process.
/// </summary>
internal readonly struct DropoutMask(double rate)
{
    /// <summary>What the hash's input grows by from one element to the next.</summary>
    public const uint Stride = 0x9E3779B1;

    private readonly uint _threshold = (uint)(rate * uint.MaxValue);
    private readonly float _factor = (float)(1 / (1 - rate));

    /// <summary>Makes each use of a mask differ from the others.</summary>
    public static uint KeyFrom(SeededRandom random) => (uint)random.NextBits();

    public static Vector<uint> Counters(uint key, Vector<uint> indices) => (indices * Stride) + new Vector<uint>(key);

    /// <summary>0 with the probability of the rate, else the factor that keeps the mean.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Vector<float> At(Vector<uint> counters)
    {
        Vector<uint> bits = (counters ^ (counters >>> 16)) * 0x85EBCA6B;
        bits = (bits ^ (bits >>> 13)) * 0xC2B2AE35;
        return Vector.GreaterThanOrEqual(bits, new Vector<uint>(_threshold)).As<uint, float>() & new Vector<float>(_factor);
    }

    public void Fill(Span<float> mask, uint key)
    {
        Span<float> values = stackalloc float[Vector<float>.Count];
        for (int start = 0; start < mask.Length; start += values.Length)
        {
            At(Counters(key, Vector<uint>.Indices + new Vector<uint>((uint)start))).CopyTo(values);
            values[..Math.Min(values.Length, mask.Length - start)].CopyTo(mask[start..]);
        }
    }

    /// <summary>For some rows of a larger tensor: each gets the part of that one's mask at its place.</summary>
    public void Fill(Span<float> mask, uint key, int[] places)
    {
        int width = mask.Length / places.Length;
        for (int row = 0; row < places.Length; row++)
        {
            Fill(mask.Slice(row * width, width), KeyAt(key, (long)places[row] * width));
        }
    }

    /// <summary>The key with which the mask begins at an element.</summary>
    public static uint KeyAt(uint key, long index) => key + ((uint)index * Stride);
}
