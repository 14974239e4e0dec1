using SplitBst.Serving.Scoring;

namespace SplitBst.Serving.Batch;

/// <summary>What every row of a table is to get: see <see cref="BatchScorer"/>.</summary>
internal sealed record ListOptions(int Top, bool ExcludeSeen, IReadOnlyDictionary<string, double>? OrderBy);

/// <summary>One item for one row of a table.</summary>
/// <param name="Row">The row's number, from 1.</param>
/// <param name="User">Whose row it is, if the table says.</param>
/// <param name="Rank">The item's place in the row's list, from 1.</param>
/// <param name="Item">Its id.</param>
/// <param name="Score">As a prediction for this row and item would give.</param>
public sealed record Recommendation(long Row, string? User, int Rank, string Item, float Score)
{
    /// <inheritdoc cref="Prediction.Tasks"/>
    public IReadOnlyDictionary<string, TaskPrediction>? Tasks { get; init; }
}

/// <summary>An item of a row's list, with the row's copied cells. Its prediction has the scores only, not what the model lacked.</summary>
internal readonly record struct ListedItem(long Row, int Rank, string Item, Prediction Scores, string[] Cells);
