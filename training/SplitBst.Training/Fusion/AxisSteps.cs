using System.Numerics;
using System.Runtime.CompilerServices;
using SplitBst.Training.Model;
using static SplitBst.Training.Fusion.LaneMath;
using Lane = System.Numerics.Vector<float>;

namespace SplitBst.Training.Fusion;

/// <summary>Softmax over each run of <paramref name="width"/> contiguous slots.</summary>
internal sealed unsafe class SoftmaxStep(int input, int output, int count, int width) : ILaneStep
{
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Forward(Lane* values)
    {
        int length = width;
        for (Lane* x = values + input, y = values + output, end = x + count; x < end; x += length, y += length)
        {
            Lane largest = x[0],
                sum = Lane.Zero;
            for (int index = 1; index < length; index++)
            {
                largest = Vector.MaxNative(largest, x[index]);
            }

            for (int index = 0; index < length; index++)
            {
                sum += y[index] = ExpOfNegative(x[index] - largest);
            }

            Lane share = Lane.One / sum;
            for (int index = 0; index < length; index++)
            {
                y[index] *= share;
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Backward(Lane* values, Lane* gradients)
    {
        int length = width;
        for (
            Lane* y = values + output, dy = gradients + output, dx = gradients + input, end = y + count;
            y < end;
            y += length, dy += length, dx += length
        )
        {
            Lane expected = Lane.Zero;
            for (int index = 0; index < length; index++)
            {
                expected = Fused(dy[index], y[index], expected);
            }

            for (int index = 0; index < length; index++)
            {
                dx[index] = Fused(y[index], dy[index] - expected, dx[index]);
            }
        }
    }
}

/// <summary>Layer normalisation of each run of <paramref name="width"/> contiguous slots. Each run's mean and scale are kept at <paramref name="moments"/>.</summary>
internal sealed unsafe class NormalizeStep(int input, int gain, int bias, int output, int moments, int count, int width) : ILaneStep
{
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Forward(Lane* values)
    {
        int length = width;
        Lane* gains = values + gain,
            biases = values + bias;
        for (
            Lane* x = values + input, y = values + output, kept = values + moments, end = x + count;
            x < end;
            x += length, y += length, kept += 2
        )
        {
            Lane sum = Lane.Zero,
                squares = Lane.Zero;
            for (int index = 0; index < length; index++)
            {
                sum += x[index];
            }

            Lane mean = kept[0] = sum * (1f / length);
            for (int index = 0; index < length; index++)
            {
                squares = Fused(x[index] - mean, x[index] - mean, squares);
            }

            Lane factor = kept[1] = Lane.One / Vector.SquareRoot((squares * (1f / length)) + new Lane(LayerNorm.Epsilon));
            for (int index = 0; index < length; index++)
            {
                y[index] = Fused((x[index] - mean) * factor, gains[index], biases[index]);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Backward(Lane* values, Lane* gradients)
    {
        int length = width;
        Lane* gains = values + gain,
            toGains = gradients + gain,
            toBiases = gradients + bias;
        for (
            Lane* x = values + input, dy = gradients + output, dx = gradients + input, kept = values + moments, end = x + count;
            x < end;
            x += length, dy += length, dx += length, kept += 2
        )
        {
            Lane mean = kept[0],
                factor = kept[1],
                sum = Lane.Zero,
                alongOutput = Lane.Zero;
            for (int index = 0; index < length; index++)
            {
                Lane standard = (x[index] - mean) * factor,
                    scaled = dy[index] * gains[index];
                (toGains[index], toBiases[index]) = (Fused(dy[index], standard, toGains[index]), toBiases[index] + dy[index]);
                (sum, alongOutput) = (sum + scaled, Fused(scaled, standard, alongOutput));
            }

            (sum, alongOutput) = (sum * (1f / length), alongOutput * (1f / length));
            for (int index = 0; index < length; index++)
            {
                dx[index] = Fused((dy[index] * gains[index]) - sum - ((x[index] - mean) * factor * alongOutput), factor, dx[index]);
            }
        }
    }
}
