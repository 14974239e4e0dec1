namespace SplitBst.Core.Features;

/// <summary>Encoded rows as a base model takes them: one array of ids for each feature.</summary>
internal sealed class FeatureBatch(FeatureEncoder encoder, int capacity)
{
    private readonly long[][] _ids = [.. encoder.Features.Select(feature => new long[capacity * feature.Length])];
    private readonly int[] _scratch = new int[encoder.Width];

    public IReadOnlyList<FeatureSpec> Features => encoder.Features;

    public int Rows { get; private set; }

    /// <summary>[rows] for a category, [rows, length] for a sequence.</summary>
    public Memory<long> Ids(int feature) => _ids[feature].AsMemory(0, Rows * Features[feature].Length);

    public void Add(IRawRow row)
    {
        encoder.Encode(row, _scratch);
        Add(_scratch);
    }

    public void Add(ReadOnlySpan<int> encodedRow)
    {
        int source = 0;
        for (int feature = 0; feature < _ids.Length; feature++)
        {
            int length = Features[feature].Length;
            foreach (ref long id in _ids[feature].AsSpan(Rows * length, length))
            {
                id = encodedRow[source++];
            }
        }

        Rows++;
    }

    public bool IsUnknown(int row, int feature) =>
        _ids[feature].AsSpan(row * Features[feature].Length, Features[feature].Length).Contains(Vocabulary.Unknown);

    /// <summary>The features in which a row holds an id that the model does not know.</summary>
    public string[] UnknownFeatures(int row)
    {
        List<string>? names = null;
        for (int feature = 0; feature < _ids.Length; feature++)
        {
            if (IsUnknown(row, feature))
            {
                (names ??= []).Add(Features[feature].Name);
            }
        }

        return names is null ? [] : [.. names];
    }
}
