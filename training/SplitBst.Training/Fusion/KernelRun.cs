using System.Buffers;
using System.Numerics;
using System.Runtime.CompilerServices;
using SplitBst.Core.Features;
using SplitBst.Core.Randomness;
using SplitBst.Training.Model;
using Lane = System.Numerics.Vector<float>;

namespace SplitBst.Training.Fusion;

/// <summary>
/// One batch through a kernel, forward and then backward. It keeps copies of the weights and inputs but no activations:
/// computing a tile again costs less than fetching it from memory.
/// </summary>
internal sealed unsafe class KernelRun : IDisposable
{
    private const int CacheLine = 64;
    private const int MostShares = 8;

    /// <summary>In vector operations; less than this is not worth a thread.</summary>
    private const long ShareCost = 500_000;

    [ThreadStatic]
    private static float[]? t_workspace;

    private readonly Kernel _kernel;
    private readonly FeatureBatch _batch;
    private readonly float[] _weights;
    private readonly float[][] _inputs;
    private readonly uint[] _dropoutKeys;
    private readonly int _tiles;
    private readonly int _shares;

    public KernelRun(Kernel kernel, FeatureBatch batch, SeededRandom? random)
    {
        (_kernel, _batch, _weights) = (kernel, batch, new float[kernel.WeightSlots]);
        foreach ((int first, Parameter parameter) in kernel.Weights)
        {
            parameter.Values.CopyTo(_weights, _weights.Length + first);
        }

        foreach ((int slot, float value) in kernel.Constants)
        {
            _weights[_weights.Length + slot] = value;
        }

        _inputs = [.. kernel.Inputs.Select(Load)];
        _dropoutKeys = [.. kernel.Dropouts.Select(_ => DropoutMask.KeyFrom(random!))];
        _tiles = (batch.Rows + Lane.Count - 1) / Lane.Count;

        // The division depends on the work and not on the cores, so sums have one order on every machine of a type.
        _shares = (int)Math.Clamp(_tiles * kernel.Cost / ShareCost, 1, Math.Min(MostShares, _tiles));
    }

    /// <param name="output">[rows, width]</param>
    public void Forward(Span<float> output)
    {
        fixed (float* pinned = output)
        {
            float* rows = pinned;
            EachShare(share =>
            {
                Lane* values = Workspace(out _);
                for (int tile = FirstTile(share); tile < FirstTile(share + 1); tile++)
                {
                    Compute(values, tile);
                    ToRows(values + _kernel.Output.Slots[0], rows, _kernel.Output.Count, tile);
                }
            });
        }
    }

    /// <summary>Adds to the gradients of the weights and embeddings.</summary>
    public void Backward(ReadOnlySpan<float> outputGradient)
    {
        float[][] weightGradients = new float[_shares][];
        fixed (float* pinned = outputGradient)
        {
            float* rows = pinned;
            EachShare(share => weightGradients[share] = Backward(share, rows));
        }

        foreach (float[] gradients in weightGradients)
        {
            foreach ((int first, Parameter parameter) in _kernel.Weights)
            {
                parameter.AddGradient(gradients.AsSpan(gradients.Length + first, parameter.Values.Count));
            }
        }

        for (int input = 0; input < _inputs.Length; input++)
        {
            _kernel.Inputs[input].Embedding?.AddGradients(_batch.Ids(_kernel.Inputs[input].Feature).Span, _inputs[input]);
        }
    }

    public void Dispose() => Array.ForEach(_inputs, input => ArrayPool<float>.Shared.Return(input));

    private int FirstTile(int share) => (int)((long)share * _tiles / _shares);

    private void EachShare(Action<int> work)
    {
        if (_shares == 1)
        {
            work(0);
        }
        else
        {
            Parallel.For(0, _shares, work);
        }
    }

    private float[] Load(KernelInput input)
    {
        float[] buffer = ArrayPool<float>.Shared.Rent(checked(_batch.Rows * input.Count));
        Span<float> rows = buffer.AsSpan(0, _batch.Rows * input.Count);
        if (input.Embedding is { } embedding)
        {
            embedding.Gather(_batch.Ids(input.Feature).Span, rows);
        }
        else if (input.IsMask)
        {
            _batch.MarkRealPositions(input.Feature, rows);
        }
        else
        {
            _batch.Numbers(input.Feature).Span.CopyTo(rows);
        }

        return buffer;
    }

    /// <summary>Leaves each embedding input's gradient in place of its values, which that tile no longer needs.</summary>
    /// <returns>The weights' gradients.</returns>
    private float[] Backward(int share, float* outputGradient)
    {
        Lane* values = Workspace(out Lane* gradients);
        new Span<Lane>(gradients - _weights.Length, _weights.Length).Clear();
        for (int tile = FirstTile(share); tile < FirstTile(share + 1); tile++)
        {
            Compute(values, tile);
            new Span<Lane>(gradients, _kernel.ActivationSlots).Clear();
            ToLanes(outputGradient, gradients + _kernel.Output.Slots[0], _kernel.Output.Count, tile);
            for (int step = _kernel.Steps.Length - 1; step >= 0; step--)
            {
                _kernel.Steps[step].Backward(values, gradients);
            }

            for (int input = 0; input < _inputs.Length; input++)
            {
                fixed (float* rows = _inputs[input])
                {
                    ToRows(
                        gradients + _kernel.Inputs[input].First,
                        rows,
                        _kernel.Inputs[input].Embedding is null ? 0 : _kernel.Inputs[input].Count,
                        tile
                    );
                }
            }
        }

        float[] sums = new float[_weights.Length];
        for (int slot = 0; slot < sums.Length; slot++)
        {
            sums[slot] = Vector.Sum(gradients[slot - sums.Length]);
        }

        return sums;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Compute(Lane* values, int tile)
    {
        for (int input = 0; input < _inputs.Length; input++)
        {
            fixed (float* rows = _inputs[input])
            {
                ToLanes(rows, values + _kernel.Inputs[input].First, _kernel.Inputs[input].Count, tile);
            }
        }

        Vector<uint> rowNumbers = Vector<uint>.Indices + new Vector<uint>((uint)(tile * Lane.Count));
        for (int dropout = 0; dropout < _dropoutKeys.Length; dropout++)
        {
            (int slot, int count) = _kernel.Dropouts[dropout];
            values[slot] = DropoutMask.Counters(_dropoutKeys[dropout], rowNumbers * (uint)count).As<uint, float>();
        }

        foreach (IStep step in _kernel.Steps)
        {
            step.Forward(values);
        }
    }

    /// <summary>Lanes past the batch's last row are zero, and get no gradient.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void ToLanes(float* rows, Lane* slots, int width, int tile)
    {
        int count = Math.Min(Lane.Count, _batch.Rows - (tile * Lane.Count));
        new Span<Lane>(slots, count < Lane.Count ? width : 0).Clear();
        for (int lane = 0; lane < count; lane++)
        {
            float* row = rows + (((long)tile * Lane.Count) + lane) * width,
                target = (float*)slots + lane;
            for (float* end = row + width; row < end; row++, target += Lane.Count)
            {
                *target = *row;
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void ToRows(Lane* slots, float* rows, int width, int tile)
    {
        for (int lane = 0, count = Math.Min(Lane.Count, _batch.Rows - (tile * Lane.Count)); lane < count; lane++)
        {
            float* row = rows + (((long)tile * Lane.Count) + lane) * width,
                source = (float*)slots + lane;
            for (float* end = row + width; row < end; row++, source += Lane.Count)
            {
                *row = *source;
            }
        }
    }

    /// <summary>This thread's slots, with the weights in place. Both pointers are to slot 0.</summary>
    private Lane* Workspace(out Lane* gradients)
    {
        long slots = _weights.Length + _kernel.ActivationSlots,
            floats = (2 * slots * Lane.Count) + CacheLine;
        if (!(t_workspace?.Length >= floats))
        {
            t_workspace = GC.AllocateUninitializedArray<float>(checked((int)floats), pinned: true);
        }

        var start = (Lane*)(((nint)Unsafe.AsPointer(ref t_workspace[0]) + CacheLine - 1) & -CacheLine);
        for (int slot = 0; slot < _weights.Length; slot++)
        {
            start[slot] = new Lane(_weights[slot]);
        }

        gradients = start + slots + _weights.Length;
        return start + _weights.Length;
    }
}
