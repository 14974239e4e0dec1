using System.Numerics.Tensors;
using SplitBst.Core.Randomness;

namespace SplitBst.Training.Loop;

/// <summary>
/// Partner dropout. The rows that the fuse model sees are a batch and then copies of some of its rows, in which
/// partners are absent. Copying instead of dropping leaves each partner all of its gradients to learn from.
/// </summary>
internal sealed class PartnerDropout
{
    private readonly int _rows;

    /// <summary>For each copy, its row's place in the batch.</summary>
    private readonly List<int> _copied = [];
    private readonly List<float>[] _present;

    /// <param name="batch">The rows.</param>
    /// <param name="random">Draws the absences.</param>
    /// <param name="rate">The chance that a partner is absent from a copy of a row.</param>
    public PartnerDropout(PendingBatch batch, SeededRandom random, double rate)
    {
        _rows = batch.Rows.Length;
        _present = Array.ConvertAll(batch.Partners, partner => new List<float>(partner.Present));
        bool[] isDropped = new bool[_present.Length];
        for (int row = 0; row < _rows; row++)
        {
            for (int partner = 0; partner < isDropped.Length; partner++)
            {
                isDropped[partner] = random.NextDouble() < rate && _present[partner][row] == 1;
            }

            if (isDropped.Contains(true))
            {
                _copied.Add(row);
                for (int partner = 0; partner < isDropped.Length; partner++)
                {
                    _present[partner].Add(isDropped[partner] ? 0 : _present[partner][row]);
                }
            }
        }
    }

    public int Rows => _rows + _copied.Count;

    /// <returns>[rows and copies] of ones and zeros.</returns>
    public float[] PresenceOf(int partner) => [.. _present[partner]];

    /// <summary>[rows, width] to [rows and copies, width].</summary>
    public T[] WithCopies<T>(T[] values)
    {
        int width = values.Length / _rows;
        var all = new T[Rows * width];
        values.CopyTo(all, 0);
        for (int copy = 0; copy < _copied.Count; copy++)
        {
            Array.Copy(values, _copied[copy] * width, all, (_rows + copy) * width, width);
        }

        return all;
    }

    /// <summary>[rows and copies, width] to [rows, width]: each copy's gradient is added to its row's.</summary>
    public float[] Gather(ReadOnlySpan<float> gradient)
    {
        int width = gradient.Length / Rows;
        float[] sums = gradient[..(_rows * width)].ToArray();
        for (int copy = 0; copy < _copied.Count; copy++)
        {
            Span<float> row = sums.AsSpan(_copied[copy] * width, width);
            TensorPrimitives.Add(row, gradient.Slice((_rows + copy) * width, width), row);
        }

        return sums;
    }
}
