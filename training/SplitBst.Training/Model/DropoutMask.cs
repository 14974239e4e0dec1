using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using SplitBst.Core.Randomness;
using SplitBst.Training.Simd;

namespace SplitBst.Training.Model;

/// <summary>
/// A dropout mask as a hash of each element's index, so that any back end computes the same one, in any order.
/// libtorch's generator is global, and would make a party's masks depend on who else runs in its process.
/// </summary>
internal readonly struct DropoutMask(double rate)
{
    /// <summary>What the hash's input grows by from one element to the next.</summary>
    private const uint Stride = 0x9E3779B1;

    private readonly uint _threshold = (uint)(rate * uint.MaxValue);
    private readonly float _factor = (float)(1 / (1 - rate));

    /// <summary>Makes each use of a mask differ from the others.</summary>
    public static uint KeyFrom(SeededRandom random) => (uint)random.NextBits();

    /// <summary>The hash's inputs for the elements from a key's first on, as whole numbers.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T Counters<T>(uint key)
        where T : unmanaged, ILane<T> => T.AddWhole(T.MultiplyWhole(T.Indices, T.Whole(Stride)), T.Whole(key));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T After<T>(T counters, int elements)
        where T : unmanaged, ILane<T> => T.AddWhole(counters, T.Whole(KeyAt(0, elements)));

    /// <summary>0 with the probability of the rate, else the factor that keeps the mean.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public T At<T>(T counters)
        where T : unmanaged, ILane<T>
    {
        T bits = T.MultiplyWhole(counters ^ (counters >>> 16), T.Whole(0x85EBCA6B));
        bits = T.MultiplyWhole(bits ^ (bits >>> 13), T.Whole(0xC2B2AE35));
        return T.Select(T.IsBelowWhole(bits, T.Whole(_threshold)), 0, _factor);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Fill(Span<float> mask, uint key)
    {
        Span<UsualLane> whole = MemoryMarshal.Cast<float, UsualLane>(mask);
        UsualLane counters = Counters<UsualLane>(key);
        foreach (ref UsualLane lane in whole)
        {
            (lane, counters) = (At(counters), After(counters, UsualLane.Count));
        }

        Span<float> rest = mask[(whole.Length * UsualLane.Count)..];
        MemoryMarshal.Cast<UsualLane, float>([At(counters)])[..rest.Length].CopyTo(rest);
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
