using SplitBst.Core.Features;
using SplitBst.Core.Privacy;
using SplitBst.Core.Randomness;

namespace SplitBst.Training.Model;

/// <summary>
/// The cut layer of a sealed table, which has nothing to learn from. Every value gets a code of its own, so that the fuse
/// model's first layer can learn whatever an embedding would have.
/// </summary>
internal sealed class FixedEncoding : ICutModel
{
    /// <summary>A code may be this many times its feature's dim. If there are more values than that, it is random signs.</summary>
    private const int ColumnsForDim = 16;

    /// <summary>Enough for the signs of two values to differ.</summary>
    private const int NarrowestSigns = 64;

    private readonly IReadOnlyList<FeatureSpec> _features;
    private readonly Dictionary<string, Embedding> _codes;
    private readonly Bottleneck? _bottleneck;
    private readonly Dictionary<string, PiecewiseLinear?> _pieces;

    public FixedEncoding(
        ParameterSet parameters,
        FeatureEncoder encoder,
        IReadOnlyDictionary<string, Composition> compositions,
        FeatureProtection? protection,
        Func<string, int?> earlierWidthOf
    )
    {
        _features = encoder.Features;
        _pieces = _features.Index().ToDictionary(feature => feature.Item.Name, feature => PiecewiseLinear.Of(encoder, feature.Index));
        _codes = _features
            .Where(feature => feature.Shares is null && !feature.IsScaled)
            .ToDictionary(
                feature => feature.Name,
                feature =>
                    CodesOf(
                        parameters,
                        feature,
                        encoder.Codecs[feature.Name].Size,
                        compositions.GetValueOrDefault(feature.Name),
                        earlierWidthOf(TableOf(feature.Name))
                    )
            );
        int joined = _features.Sum(WidthOf);
        _bottleneck = protection is null ? null : new Bottleneck(parameters, joined, protection);
        Width = _bottleneck?.Width ?? joined;
    }

    public int Width { get; }

    public static string TableOf(string feature) => $"{feature}.codes";

    public T Forward<T>(IModelOps<T> ops)
    {
        T joined = ops.Concat([.. _features.Select((feature, index) => ops.Reshape(VectorOf(ops, index), WidthOf(feature)))]);
        return _bottleneck is null ? joined : _bottleneck.Forward(ops, joined);
    }

    private static Embedding CodesOf(ParameterSet parameters, FeatureSpec feature, int ids, Composition? composition, int? earlierWidth)
    {
        // Padding has no column, and is all zeros.
        int values = (composition?.TableRows ?? ids) - 1;
        bool isOrdered = feature.Type is FeatureType.Number or FeatureType.TimeGap;
        int width = earlierWidth ?? (isOrdered ? values : Math.Min(values, Math.Max(NarrowestSigns, ColumnsForDim * feature.Dim)));
        var signs = new SeededRandom(0, $"codes/{feature.Name}");
        return new Embedding(parameters, TableOf(feature.Name), ids, width, composition, at => ValueAt((at / width) - 1, at % width));

        // Value 0 is the unknown one. A bucket also sets the columns of those below it, so that neighbours share weights.
        double ValueAt(int value, int column)
        {
            if (value < 0)
            {
                return 0;
            }
            if (width < values)
            {
                // A narrow code that has to take in new values has too few signs for them.
                return (width < NarrowestSigns ? signs.NextGaussian() : (2 * signs.Next(2)) - 1) / Math.Sqrt(width);
            }
            return column == value || (isOrdered && column > 0 && column < value) ? 1 : 0;
        }
    }

    private int WidthOf(FeatureSpec feature) =>
        (feature.IsScaled ? _pieces[feature.Name]?.Width ?? 2 : _codes[feature.Table].Width)
        * (feature.Type == FeatureType.Categories ? 1 : feature.Length);

    /// <summary>A set of categories is the sum of its codes, and any other list keeps each position.</summary>
    private T VectorOf<T>(IModelOps<T> ops, int index)
    {
        FeatureSpec feature = _features[index];
        if (feature.IsScaled)
        {
            return _pieces[feature.Name] is { } pieces ? pieces.Forward(ops, index) : ops.Numbers(index);
        }
        T codes = ops.Embed(_codes[feature.Table], index);
        return feature.Type == FeatureType.Categories ? ops.MatMul(ops.Reshape(ops.RealPositions(index), 1, feature.Length), codes) : codes;
    }
}
