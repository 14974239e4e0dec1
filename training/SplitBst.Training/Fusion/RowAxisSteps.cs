using System.Numerics;
using System.Runtime.CompilerServices;
using SplitBst.Training.Model;
using static SplitBst.Training.Fusion.LaneMath;

namespace SplitBst.Training.Fusion;

using Lane = System.Numerics.Vector<float>;

/// <summary>As <see cref="SoftmaxStep"/>, along one row's slots.</summary>
internal sealed unsafe class RowSoftmaxStep(int input, int output, int count, int width) : IStep
{
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Forward(float* values)
    {
        int length = width;
        for (float* x = values + input, y = values + output, end = x + count; x < end; x += length, y += length)
        {
            var largest = new Lane(Largest(x, length));
            Lane sum = Lane.Zero;
            for (int at = 0; at < length; at += Lane.Count)
            {
                Lane inside = First(length - at);
                Lane odds = ExpOfNegative((Vector.Load(x + at) - largest) & inside) & inside;
                odds.Store(y + at);
                sum += odds;
            }

            float share = 1 / Vector.Sum(sum);
            for (int at = 0; at < length; at += Lane.Count)
            {
                (Vector.Load(y + at) * share).Store(y + at);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Backward(float* values, float* gradients)
    {
        int length = width;
        for (
            float* y = values + output, dy = gradients + output, dx = gradients + input, end = y + count;
            y < end;
            y += length, dy += length, dx += length
        )
        {
            Lane sum = Lane.Zero;
            for (int at = 0; at < length; at += Lane.Count)
            {
                sum += (Vector.Load(dy + at) * Vector.Load(y + at)) & First(length - at);
            }

            var expected = new Lane(Vector.Sum(sum));
            for (int at = 0; at < length; at += Lane.Count)
            {
                AddTo(dx + at, (Vector.Load(y + at) * (Vector.Load(dy + at) - expected)) & First(length - at));
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static float Largest(float* values, int length)
    {
        var lanes = new Lane(*values);
        for (int at = 0; at < length; at += Lane.Count)
        {
            lanes = Vector.MaxNative(lanes, Vector.ConditionalSelect(First(length - at), Vector.Load(values + at), lanes));
        }

        float largest = lanes[0];
        for (int lane = 1; lane < Lane.Count; lane++)
        {
            largest = float.MaxNative(largest, lanes[lane]);
        }

        return largest;
    }
}

/// <summary>As <see cref="NormalizeStep"/>, along one row's slots.</summary>
internal sealed unsafe class RowNormalizeStep(int input, int gain, int bias, int output, int moments, int count, int width) : IStep
{
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Forward(float* values)
    {
        int length = width;
        for (
            float* x = values + input, y = values + output, kept = values + moments, end = x + count;
            x < end;
            x += length, y += length, kept += 2
        )
        {
            Lane sum = Lane.Zero;
            for (int at = 0; at < length; at += Lane.Count)
            {
                sum += Vector.Load(x + at) & First(length - at);
            }

            var mean = new Lane(kept[0] = Vector.Sum(sum) / length);
            Lane squares = Lane.Zero;
            for (int at = 0; at < length; at += Lane.Count)
            {
                Lane distance = (Vector.Load(x + at) - mean) & First(length - at);
                squares = Fused(distance, distance, squares);
            }

            float factor = kept[1] = 1 / MathF.Sqrt((Vector.Sum(squares) / length) + LayerNorm.Epsilon);
            for (int at = 0; at < length; at += Lane.Count)
            {
                Fused((Vector.Load(x + at) - mean) * factor, Vector.Load(values + gain + at), Vector.Load(values + bias + at))
                    .Store(y + at);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Backward(float* values, float* gradients)
    {
        int length = width;
        float* gains = values + gain;
        for (
            float* x = values + input, dy = gradients + output, dx = gradients + input, kept = values + moments, end = x + count;
            x < end;
            x += length, dy += length, dx += length, kept += 2
        )
        {
            (Lane mean, float factor) = (new Lane(kept[0]), kept[1]);
            Lane sum = Lane.Zero;
            Lane alongOutput = Lane.Zero;
            for (int at = 0; at < length; at += Lane.Count)
            {
                Lane inside = First(length - at);
                Lane standard = ((Vector.Load(x + at) - mean) * factor) & inside;
                Lane incoming = Vector.Load(dy + at) & inside;
                Lane scaled = incoming * Vector.Load(gains + at);
                AddTo(gradients + gain + at, incoming * standard);
                AddTo(gradients + bias + at, incoming);
                sum += scaled;
                alongOutput = Fused(scaled, standard, alongOutput);
            }

            var shift = new Lane(Vector.Sum(sum) / length);
            float slope = Vector.Sum(alongOutput) / length * factor;
            for (int at = 0; at < length; at += Lane.Count)
            {
                Lane scaled = Vector.Load(dy + at) * Vector.Load(gains + at);
                AddTo(dx + at, ((scaled - shift - ((Vector.Load(x + at) - mean) * slope)) * factor) & First(length - at));
            }
        }
    }
}
