using SplitBst.Core.Randomness;

namespace SplitBst.Training.Torch;

internal static class DropoutMask
{
    /// <summary>0 with probability <paramref name="rate"/> (to 16 bits), else the factor that keeps the mean.</summary>
    public static void Fill(Span<float> mask, double rate, SeededRandom random)
    {
        int threshold = (int)(rate * 65536);
        ReadOnlySpan<float> outcomes = [0, 65536f / (65536 - threshold)];
        ulong bits = 0;
        for (int index = 0; index < mask.Length; index++, bits >>= 16)
        {
            bits = index % 4 == 0 ? random.NextBits() : bits;
            mask[index] = outcomes[(ushort)bits >= threshold ? 1 : 0];
        }
    }
}
