using System.Numerics.Tensors;
using SplitBst.Core.Features;
using SplitBst.Core.Features.Codecs;

namespace SplitBst.Core.Evaluation;

/// <summary>Marks a model's rankings of the whole catalogue, in training and in <c>evaluate</c> alike.</summary>
/// <param name="popularity">For each id, its training events.</param>
/// <param name="excludesSeen">A row's history is left out of its ranking.</param>
/// <param name="isDetailed">Also gives the figures of groups of rows, and of the baselines.</param>
internal sealed class RankingEvaluation(IReadOnlyList<int> popularity, bool excludesSeen, bool isDetailed)
{
    public const string Popularity = "popularity";
    public const string OwnMostFrequent = "own_most_frequent";

    private static readonly string[] GroupNames = ["known_users", "new_users", "known_items", "new_items"];

    private readonly float[] _counts = [.. popularity.Select(count => (float)count)];
    private readonly float[] _scores = new float[popularity.Count];
    private readonly float _mostEvents = popularity.Max();
    private readonly RankTally _model = new(popularity.Count - Vocabulary.Reserved);
    private readonly Dictionary<string, RankTally> _details = [];

    public int Rows => _model.Rows;

    /// <summary>Hears where the model put each row's item.</summary>
    public Action<RankedRow>? Observe { get; init; }

    public static string Describe(bool excludesSeen) =>
        $"All items are ranked, {(excludesSeen ? "without" : "including")} those in the row's history. A tie counts against the ranking, and an item that is not in the catalogue is a miss.";

    /// <param name="scores">[rows, catalogue size]</param>
    /// <param name="batch">The rows, with their targets.</param>
    /// <param name="catalogue">Of the batch's encoder.</param>
    public void Add(Span<float> scores, FeatureBatch batch, Catalogue catalogue)
    {
        Action<int, Span<float>> add = AdderOf(batch, catalogue);
        for (int row = 0; row < batch.Rows; row++)
        {
            add(row, scores.Slice(row * catalogue.Size, catalogue.Size));
        }
    }

    /// <summary>Takes a batch's scores one row at a time: the row's place, and its score for each id.</summary>
    public Action<int, Span<float>> AdderOf(FeatureBatch batch, Catalogue catalogue)
    {
        long[] histories = catalogue.HistoriesOf(batch);
        int length = catalogue.HistoryLength;
        return (row, scores) => Add(scores, (int)batch.Ids(catalogue.Target).Span[row], histories.AsSpan(row * length, length));
    }

    /// <param name="scores">For each id.</param>
    /// <param name="target">The id that came next.</param>
    /// <param name="history">The ids that the row has seen, with padding.</param>
    public void Add(ReadOnlySpan<float> scores, int target, ReadOnlySpan<long> history)
    {
        scores.CopyTo(_scores);
        RankedRow row = Rank(target, history);
        _model.Add(row);
        Observe?.Invoke(row);
        if (!isDetailed)
        {
            return;
        }

        Tally(history.ContainsAnyExcept(Vocabulary.Padding) ? "known_users" : "new_users").Add(row);
        Tally(popularity[target] > 0 ? "known_items" : "new_items").Add(row);

        _counts.CopyTo(_scores, 0);
        Tally(Popularity).Add(Rank(target, history));

        // Each occurrence in the history outweighs any popularity, which then breaks ties.
        _counts.CopyTo(_scores, 0);
        foreach (long seen in history)
        {
            _scores[seen] += _mostEvents + 1;
        }

        Tally(OwnMostFrequent).Add(Rank(target, history));
    }

    public Metrics Result() =>
        isDetailed
            ? _model.Result() with
            {
                SeenLeftOut = excludesSeen,
                Groups = Results(GroupNames),
                Baselines = Results([Popularity, OwnMostFrequent]),
            }
            : _model.Result();

    private Dictionary<string, Metrics> Results(string[] names) =>
        names.Where(_details.ContainsKey).ToDictionary(name => name, name => _details[name].Result());

    private RankTally Tally(string name) =>
        _details.TryGetValue(name, out RankTally? tally) ? tally : _details[name] = new(popularity.Count - Vocabulary.Reserved);

    private RankedRow Rank(int target, ReadOnlySpan<long> history)
    {
        double chance =
            target < Vocabulary.Reserved
                ? 0
                : _scores[target] / Math.Max(1e-30, TensorPrimitives.Sum<float>(_scores.AsSpan(Vocabulary.Reserved)));
        _scores.AsSpan(0, Vocabulary.Reserved).Fill(float.NegativeInfinity);
        foreach (long seen in excludesSeen ? history : [])
        {
            _scores[seen] = float.NegativeInfinity;
        }

        int? rank = float.IsNegativeInfinity(_scores[target]) ? null : TopScores.CountAtLeast(_scores, _scores[target]);
        return new RankedRow(rank, chance, TopScores.Places(_scores, RankTally.Cutoff), TopScores.CountAtLeast(_scores, float.MinValue));
    }
}
