using SplitBst.Serving.Scoring;

namespace SplitBst.Serving.Label;

/// <summary>The scores of some rows.</summary>
/// <param name="ModelVersion">The run that scored.</param>
/// <param name="Predictions">One for each row, in order.</param>
/// <param name="FailedParties">Partners that were down or slow, if their failure is not set to fail the request.</param>
public sealed record PredictResult(string ModelVersion, IReadOnlyList<Prediction> Predictions, IReadOnlyList<string> FailedParties);

/// <summary>Candidates in the order of their scores.</summary>
/// <param name="ModelVersion">The run that scored.</param>
/// <param name="Items">The best first.</param>
/// <param name="FailedParties">Partners that were down or slow, if their failure is not set to fail the request.</param>
public sealed record RankResult(string ModelVersion, IReadOnlyList<RankedItem> Items, IReadOnlyList<string> FailedParties);

/// <summary>A candidate and its <see cref="Prediction"/>.</summary>
/// <param name="Candidate">Its id.</param>
/// <param name="Score">The first task's, which orders the candidates unless something else is asked for.</param>
/// <param name="UnknownFeatures">Features that held an id that the model does not know.</param>
/// <param name="MissingParties">Partners whose cut layer was replaced by their absent vector.</param>
public sealed record RankedItem(string Candidate, float Score, IReadOnlyList<string> UnknownFeatures, IReadOnlyList<string> MissingParties)
{
    /// <inheritdoc cref="Prediction.Tasks"/>
    public IReadOnlyDictionary<string, TaskPrediction>? Tasks { get; init; }

    internal static RankedItem Of(string candidate, Prediction prediction) =>
        new(candidate, prediction.Score, prediction.UnknownFeatures, prediction.MissingParties) { Tasks = prediction.Tasks };
}
