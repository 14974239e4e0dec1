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
    private readonly Action<Span<float>> _initialise;
    private readonly List<int> _touchedRows = [];
    private bool[]? _isTouched;
    private float[]? _values;
    private float[]? _gradient;

    /// <summary>Takes no memory until it is used, so that a model can be measured before it is built.</summary>
    public Parameter(string name, long[] shape, bool isTable, Action<Span<float>> initialise)
    {
        (Name, Shape, IsTable, _initialise) = (name, shape, isTable, initialise);
        Size = shape.Aggregate((count, axis) => count * axis);
        Width = (int)(isTable ? shape[1] : Size);
    }

    public string Name { get; }

    public long[] Shape { get; }

    public bool IsTable { get; }

    public long Size { get; }

    public int Width { get; }

    public int Rows => (int)(Size / Width);

    public float[] Values => _values ?? Initialise();

    public float[] Gradient => _gradient ??= new float[Size];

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
        _isTouched ??= new bool[Rows];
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
            _isTouched![row] = false;
            Gradient.AsSpan(row * Width, Width).Clear();
        }

        _touchedRows.Clear();
    }

    private float[] Initialise()
    {
        _values = new float[Size];
        _initialise(_values);
        return _values;
    }
}
