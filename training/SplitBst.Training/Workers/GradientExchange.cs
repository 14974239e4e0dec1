using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using SplitBst.Training.Model;

namespace SplitBst.Training.Workers;

/// <summary>Gives every worker the sum of all workers' gradients, so that their optimisers take the same step.</summary>
internal static class GradientExchange
{
    /// <param name="mpi">The workers.</param>
    /// <param name="parameters">The same at each.</param>
    /// <param name="others">Further values to sum in place.</param>
    public static void Sum(Mpi mpi, IEnumerable<Parameter> parameters, IEnumerable<float[]> others)
    {
        ILookup<bool, Parameter> isTable = parameters.ToLookup(parameter => parameter.Dense is null);
        SumDense(mpi, [.. isTable[false]], [.. others]);
        SumTouchedRows(mpi, [.. isTable[true]]);
    }

    private static void SumDense(Mpi mpi, Parameter[] weights, float[][] others)
    {
        ArraySegment<float>[] parts =
        [
            .. weights.Select(weight => weight.Gradient),
            .. others.Select(values => new ArraySegment<float>(values)),
        ];
        float[] packed = new float[parts.Sum(part => part.Count)];
        int at = 0;
        foreach (ArraySegment<float> part in parts)
        {
            part.CopyTo(packed, at);
            at += part.Count;
        }

        ReadOnlySpan<float> sums = mpi.Sum(packed);
        foreach (ArraySegment<float> part in parts)
        {
            sums[..part.Count].CopyTo(part);
            sums = sums[part.Count..];
        }

        // A worker whose share was empty has touched none.
        foreach (Parameter weight in weights)
        {
            weight.TouchGradient(0);
        }
    }

    /// <summary>A worker sends, for each table, the number of its touched rows, and then each one's index and gradient.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void SumTouchedRows(Mpi mpi, Parameter[] tables)
    {
        List<int> own = new(tables.Sum(table => 1 + (table.TouchedRows.Length * (1 + table.Width))));
        foreach (Parameter table in tables)
        {
            own.Add(table.TouchedRows.Length);
            foreach (int row in table.TouchedRows)
            {
                own.Add(row);
                own.AddRange(MemoryMarshal.Cast<float, int>(table.Gradient.AsSpan(row * table.Width, table.Width)));
            }

            table.ClearGradient();
        }

        // In the order of the ranks, so that every worker rounds alike.
        int[] all = mpi.GatherAll<int>(CollectionsMarshal.AsSpan(own));
        int at = 0;
        while (at < all.Length)
        {
            foreach (Parameter table in tables)
            {
                for (int rows = all[at++]; rows > 0; rows--, at += 1 + table.Width)
                {
                    Floats.AddScaled(table.TouchGradient(all[at]), MemoryMarshal.Cast<int, float>(all.AsSpan(at + 1, table.Width)), 1);
                }
            }
        }
    }
}
