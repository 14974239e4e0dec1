using SplitBst.Core.Randomness;

namespace SplitBst.Training.Model;

/// <summary>Creates a model's parameters. Each is drawn from a stream of its own name, whatever else the model holds.</summary>
internal sealed class ParameterSet(int seed, string owner)
{
    /// <summary>PyTorch's N(0, 1) drowns what one epoch can teach an id that is seen a few dozen times.</summary>
    private const double EmbeddingDeviation = 0.05;

    private readonly List<Parameter> _all = [];
    private readonly DenseWeights _dense = new();

    public IReadOnlyList<Parameter> All => _all;

    public Parameter Table(string name, int rows, int width) => Create(name, [rows, width], isTable: true, Embedding);

    public Parameter Positions(string name, int length, int width) => Create(name, [length, width], isTable: false, Embedding);

    public Parameter Uniform(string name, double bound, params long[] shape) =>
        Create(name, shape, isTable: false, random => ((2 * random.NextDouble()) - 1) * bound);

    public Parameter Filled(string name, float value, params long[] shape) => Create(name, shape, isTable: false, _ => value);

    /// <summary>Each value follows from its index.</summary>
    public Parameter Given(string name, Func<int, double> valueAt, bool isTable, params long[] shape)
    {
        int index = 0;
        return Create(name, shape, isTable, _ => valueAt(index++));
    }

    private static double Embedding(SeededRandom random) => random.NextGaussian() * EmbeddingDeviation;

    /// <summary>Names are made of the users' column names, which may hold dots themselves.</summary>
    private string UniqueName(string name) => _all.Exists(parameter => parameter.Name == name) ? UniqueName($"{name}_") : name;

    private Parameter Create(string name, long[] shape, bool isTable, Func<SeededRandom, double> draw)
    {
        var parameter = new Parameter(UniqueName(name), shape, isTable ? null : _dense, values =>
        {
            var random = new SeededRandom(seed, $"{owner}/initial/{name}");
            foreach (ref float value in values)
            {
                value = (float)draw(random);
            }
        });
        _all.Add(parameter);
        return parameter;
    }
}
