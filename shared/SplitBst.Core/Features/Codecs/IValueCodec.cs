using SplitBst.Core.Cells;

namespace SplitBst.Core.Features.Codecs;

/// <summary>Turns one raw value into the integer that stands for it in an encoded row.</summary>
internal interface IValueCodec
{
    /// <summary>The rows of its embedding table.</summary>
    int Size { get; }

    /// <summary>How many of them training learns. The rest are copies, or are made of attributes.</summary>
    int TrainedRows => Size;

    /// <summary>What a position without a value holds.</summary>
    int Blank => Vocabulary.Padding;

    /// <summary>What a value that the model has not seen becomes.</summary>
    int Unseen => Vocabulary.Unknown;

    /// <exception cref="CellException">The text is not such a value.</exception>
    int Encode(ReadOnlySpan<char> text, CellParser parser);

    /// <summary>The trained row that an id reads. All spellings of one value read the same.</summary>
    int RowOf(int id) => id;

    /// <summary>Whether any id stands for a value that training did not teach the model.</summary>
    bool HasUnknown(ReadOnlySpan<long> ids) => false;

    StoredCodec Store() => new();
}

/// <summary>What was fitted for one feature, as <c>vocabularies.json</c> stores it.</summary>
internal sealed record StoredCodec(
    IReadOnlyList<string>? Values = null,
    int? Learned = null,
    float[]? Edges = null,
    double? Mean = null,
    double? Deviation = null,
    bool? ExactDecimals = null,
    IReadOnlyList<string>? Spellings = null,
    double[]? Means = null,
    double[]? Deviations = null,
    float[]? Knots = null
)
{
    /// <summary>The codec of a feature: with nothing stored, the one that reads rows before fitting.</summary>
    public static IValueCodec CodecOf(FeatureSpec feature, StoredCodec? stored) =>
        feature switch
        {
            { Type: FeatureType.TimeGap } => new TimeGapCodec(),
            { Type: FeatureType.Vector } => new VectorCodec(feature.Length, stored),
            { HashBuckets: int buckets } => new HashedIds(buckets, stored),
            { Type: FeatureType.Number } => new NumberCodec(feature.Log, stored, feature.TextAsMissing),
            _ when stored is null => Vocabulary.Growing(keepsSpellings: true),
            _ => new Vocabulary(stored.Values ?? [], stored.Learned, stored.ExactDecimals ?? false),
        };
}
