namespace SplitBst.Core.Features;

/// <summary>Encoded rows as a base model takes them: one array of ids for each feature.</summary>
/// <param name="encoder">Of the party's features.</param>
/// <param name="capacity">The most rows.</param>
/// <param name="sharesContext">The rows differ only in their target, so every other feature is stored once.</param>
internal sealed class FeatureBatch(FeatureEncoder encoder, int capacity, bool sharesContext = false)
{
    private readonly long[][] _ids = [.. encoder.Features.Select(feature => new long[(sharesContext && !feature.Target ? 1 : capacity) * feature.Length])];
    private readonly int[] _scratch = new int[encoder.Width];

    public IReadOnlyList<FeatureSpec> Features => encoder.Features;

    public int Rows { get; private set; }

    /// <summary>[rows] for a category, [rows, length] for a sequence.</summary>
    public Memory<long> Ids(int feature) => _ids[feature].AsMemory(0, RowsOf(feature) * Features[feature].Length);

    public long[] Shape(int feature) => Features[feature].Shape(RowsOf(feature));

    /// <summary>One row for each candidate, with that candidate as the target of <paramref name="context"/>.</summary>
    public static FeatureBatch OfCandidates(FeatureEncoder encoder, IRawRow context, IReadOnlyList<string> candidates)
    {
        var batch = new FeatureBatch(encoder, candidates.Count, sharesContext: true);
        encoder.Encode(context, batch._scratch);
        foreach (string candidate in candidates)
        {
            encoder.EncodeTarget(candidate, batch._scratch);
            batch.Add(batch._scratch);
        }

        return batch;
    }

    public void Add(IRawRow row)
    {
        encoder.Encode(row, _scratch);
        Add(_scratch);
    }

    public void Add(ReadOnlySpan<int> encodedRow)
    {
        for (int feature = 0; feature < _ids.Length; feature++)
        {
            ReadOnlySpan<int> ids = Rows > 0 && IsShared(feature) ? [] : encodedRow[encoder.RangeOf(feature)];
            for (int position = 0; position < ids.Length; position++)
            {
                _ids[feature][(Rows * ids.Length) + position] = ids[position];
            }
        }

        Rows++;
    }

    public bool IsUnknown(int row, int feature) =>
        _ids[feature].AsSpan(IsShared(feature) ? 0 : row * Features[feature].Length, Features[feature].Length).Contains(Vocabulary.Unknown);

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

    private bool IsShared(int feature) => sharesContext && !Features[feature].Target;

    private int RowsOf(int feature) => IsShared(feature) ? 1 : Rows;
}
