namespace SplitBst.Training.Model;

/// <summary>
/// All of a model's weights that are no embedding tables, one after another in one buffer, and their gradient in another.
/// A back end moves each as a whole. They take no memory until they are used.
/// </summary>
internal sealed class DenseWeights
{
    private readonly List<Parameter> _parameters = [];
    private float[]? _values;
    private float[]? _gradient;

    /// <summary>In the order of the buffer.</summary>
    public IReadOnlyList<Parameter> Parameters => _parameters;

    public long Size { get; private set; }

    public float[] Values => _values ?? Initialise();

    public float[] Gradient => _gradient ??= new float[Size];

    /// <returns>Where the parameter's values begin.</returns>
    public long Append(Parameter parameter)
    {
        if (_values is not null)
        {
            throw new InvalidOperationException($"The parameter '{parameter.Name}' was created after the model's weights were first used.");
        }

        _parameters.Add(parameter);
        Size += parameter.Size;
        return Size - parameter.Size;
    }

    /// <param name="gradient">Laid out as <see cref="Values"/>.</param>
    public void AddGradient(ReadOnlySpan<float> gradient)
    {
        foreach (Parameter parameter in _parameters)
        {
            parameter.AddGradient(gradient.Slice(parameter.Values.Offset, parameter.Width));
        }
    }

    private float[] Initialise()
    {
        _values = new float[Size];
        foreach (Parameter parameter in _parameters)
        {
            parameter.Initialise(parameter.Values);
        }

        return _values;
    }
}
