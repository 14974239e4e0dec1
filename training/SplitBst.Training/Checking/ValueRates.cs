using System.Numerics.Tensors;
using System.Runtime.InteropServices;
using SplitBst.Core.Tasks;

namespace SplitBst.Training.Checking;

/// <summary>The mean label for each value of one column: the simplest model that there is. For classes it is each one's share.</summary>
internal sealed class ValueRates
{
    /// <summary>Rows at the overall mean that each value starts from, so that a rare value says little.</summary>
    private const double PriorRows = 5;

    private readonly Dictionary<(int Value, int Output), double> _sums = [];
    private readonly Dictionary<int, int> _rows = [];
    private readonly double[] _overall;
    private readonly Func<int, int> _valueOf;

    /// <param name="task">The labels.</param>
    /// <param name="rows">All have one.</param>
    /// <param name="valueOf">The column.</param>
    public ValueRates(TaskLabels task, int[] rows, Func<int, int> valueOf)
    {
        _valueOf = valueOf;
        _overall = new double[task.Spec.Width];
        foreach (int row in rows)
        {
            (int output, float amount) = task.Spec.Task == TaskKind.Classes ? ((int)task.Values[row], 1) : (0, task.Values[row]);
            int value = valueOf(row);
            CollectionsMarshal.GetValueRefOrAddDefault(_sums, (value, output), out _) += amount;
            CollectionsMarshal.GetValueRefOrAddDefault(_rows, value, out _)++;
            _overall[output] += amount;
        }
        TensorPrimitives.Divide(_overall, Math.Max(1, rows.Length), _overall);
    }

    public float PositivesOf(int value) => (float)_sums.GetValueOrDefault((value, 0));

    /// <returns>[rows, the task's width]</returns>
    public float[] OutputsFor(int[] rows)
    {
        float[] outputs = new float[checked(rows.Length * _overall.Length)];
        for (int at = 0; at < outputs.Length; at++)
        {
            (int value, int output) = (_valueOf(rows[at / _overall.Length]), at % _overall.Length);
            outputs[at] = (float)(
                (_sums.GetValueOrDefault((value, output)) + (PriorRows * _overall[output])) / (_rows.GetValueOrDefault(value) + PriorRows)
            );
        }

        return outputs;
    }
}
