using System.Buffers.Binary;
using System.Numerics.Tensors;
using System.Runtime.InteropServices;
using System.Security.Cryptography;
using System.Text;

namespace SplitBst.Core.Privacy;

/// <summary>
/// Protective noise: AES-256 in counter mode, keyed by the HMAC of a context under a party's secret. The same context
/// gives the same numbers, which is what lets a run resume and a served key keep its noise; without the secret they cannot be predicted.
/// </summary>
internal sealed class SecretRandom(byte[] secret)
{
    public const int SecretBytes = 32;

    private const int BlockBytes = 16;

    public static byte[] NewSecret() => RandomNumberGenerator.GetBytes(SecretBytes);

    public static byte[] Context(string purpose, long number) =>
        Encoding.UTF8.GetBytes(FormattableString.Invariant($"{purpose}/{number}/"));

    /// <summary>In (0, 1), with 53 bits.</summary>
    public double[] Uniforms(ReadOnlySpan<byte> context, int count)
    {
        byte[] stream = new byte[(count + 1) / 2 * BlockBytes];
        for (int block = 0; block < stream.Length / BlockBytes; block++)
        {
            BinaryPrimitives.WriteInt32LittleEndian(stream.AsSpan(block * BlockBytes), block);
        }

        using var aes = Aes.Create();
        aes.SetKey(HMACSHA256.HashData(secret, context));
        ReadOnlySpan<ulong> bits = MemoryMarshal.Cast<byte, ulong>(aes.EncryptEcb(stream, PaddingMode.None));
        double[] uniforms = new double[count];
        for (int index = 0; index < count; index++)
        {
            uniforms[index] = ((bits[index] >> 11) | 1) * (1.0 / (1UL << 53));
        }

        return uniforms;
    }

    public void Shuffle<T>(ReadOnlySpan<byte> context, Span<T> items)
    {
        double[] draws = Uniforms(context, items.Length);
        for (int last = items.Length - 1; last > 0; last--)
        {
            int other = Math.Min(last, (int)(draws[last] * (last + 1)));
            (items[last], items[other]) = (items[other], items[last]);
        }
    }

    /// <summary>Standard normal numbers, by the Box-Muller transform.</summary>
    public float[] Gaussians(ReadOnlySpan<byte> context, int count)
    {
        int pairs = (count + 1) / 2;
        double[] uniforms = Uniforms(context, 2 * pairs),
            waves = new double[2 * pairs];
        Span<double> logarithms = uniforms.AsSpan(0, pairs),
            angles = uniforms.AsSpan(pairs);
        TensorPrimitives.Log(logarithms, logarithms);
        TensorPrimitives.Multiply(angles, 2 * Math.PI, angles);
        TensorPrimitives.Sin(angles, waves.AsSpan(0, pairs));
        TensorPrimitives.Cos(angles, waves.AsSpan(pairs));
        float[] gaussians = new float[count];
        for (int index = 0; index < count; index++)
        {
            gaussians[index] = (float)(Math.Sqrt(-2 * logarithms[index < pairs ? index : index - pairs]) * waves[index]);
        }

        return gaussians;
    }
}
