using System.Numerics.Tensors;

namespace SplitBst.Training.Model;

/// <summary>
/// Trained values and the gradient gathered for them since the last optimiser step, as rows:
/// an embedding table has one per id, and any other parameter is a single row.
/// </summary>
internal sealed class Parameter
{
    private readonly bool[] _isTouched;
    private readonly List<int> _touchedRows = [];

    public Parameter(string name, long[] shape, bool isTable)
    {
        Name = name;
        Shape = shape;
        Values = new float[shape.Aggregate((count, size) => count * size)];
        Gradient = new float[Values.Length];
        Width = isTable ? (int)shape[1] : Values.Length;
        _isTouched = new bool[Rows];
    }

    public string Name { get; }

    public long[] Shape { get; }

    public int Width { get; }

    public int Rows => Values.Length / Width;

    public float[] Values { get; }

    public float[] Gradient { get; }

    public IReadOnlyList<int> TouchedRows => _touchedRows;

    public void Gather(ReadOnlySpan<long> ids, Span<float> rows)
    {
        for (int index = 0; index < ids.Length; index++)
        {
            Values.AsSpan((int)ids[index] * Width, Width).CopyTo(rows[(index * Width)..]);
        }
    }

    public void AddGradient(ReadOnlySpan<float> gradient) => AddRowGradients([0], gradient);

    public void AddRowGradients(ReadOnlySpan<long> ids, ReadOnlySpan<float> gradients)
    {
        for (int index = 0; index < ids.Length; index++)
        {
            int row = (int)ids[index];
            if (!_isTouched[row])
            {
                _isTouched[row] = true;
                _touchedRows.Add(row);
            }

            Span<float> gathered = Gradient.AsSpan(row * Width, Width);
            TensorPrimitives.Add(gathered, gradients.Slice(index * Width, Width), gathered);
        }
    }

    public void ClearGradient()
    {
        foreach (int row in _touchedRows)
        {
            _isTouched[row] = false;
            Gradient.AsSpan(row * Width, Width).Clear();
        }

        _touchedRows.Clear();
    }
}
