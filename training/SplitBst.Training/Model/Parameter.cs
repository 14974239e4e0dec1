namespace SplitBst.Training.Model;

/// <summary>Whatever owes a parameter's rows an update that it has put off.</summary>
internal interface IRowKeeper
{
    void CatchUp(int row);
}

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
        long size = shape.Aggregate((count, axis) => count * axis);
        Values =
            size <= int.MaxValue / sizeof(float)
                ? new float[size]
                : throw new Core.InputException(
                    $"The weights '{name}' would need more than 2 GB. Lower its dim, raise its min_count, or use fewer hash_buckets."
                );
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

    public IRowKeeper? Keeper { get; set; }

    public ReadOnlySpan<int> TouchedRows => System.Runtime.InteropServices.CollectionsMarshal.AsSpan(_touchedRows);

    public ReadOnlySpan<float> CurrentRow(int row)
    {
        Keeper?.CatchUp(row);
        return Values.AsSpan(row * Width, Width);
    }

    public void AddGradient(ReadOnlySpan<float> gradient) => Floats.AddScaled(TouchGradient(0), gradient, 1);

    /// <summary>A row's gradient, to add to.</summary>
    public Span<float> TouchGradient(int row)
    {
        if (!_isTouched[row])
        {
            _isTouched[row] = true;
            _touchedRows.Add(row);
        }

        return Gradient.AsSpan(row * Width, Width);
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
