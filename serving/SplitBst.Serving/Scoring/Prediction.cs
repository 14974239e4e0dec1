using SplitBst.Core.Bundles;
using SplitBst.Core.Features;

namespace SplitBst.Serving.Scoring;

/// <summary>A score, and what the model lacked when it made it.</summary>
/// <param name="Score">The first task's: see <see cref="TaskPrediction"/>. Of a next-item model, the probability that the target comes next.</param>
/// <param name="UnknownFeatures">Features that held an id that the model does not know; <c>bob.*</c> for any of the partner bob's.</param>
/// <param name="MissingParties">Partners whose cut layer was replaced by their absent vector.</param>
public sealed record Prediction(float Score, IReadOnlyList<string> UnknownFeatures, IReadOnlyList<string> MissingParties)
{
    /// <summary>Empty where the score says all, so that such predictions are equal if their members are.</summary>
    private ReadOnlyMemory<float> _outputs;

    /// <summary>Each task's result, by its name. Null if the score says all, as with one label of yes or no, or one number.</summary>
    public IReadOnlyDictionary<string, TaskPrediction>? Tasks { get; init; }

    /// <summary>Its row of the fuse graph's output.</summary>
    internal ReadOnlySpan<float> Outputs => _outputs.IsEmpty ? new[] { Score } : _outputs.Span;

    /// <param name="model">The label party's.</param>
    /// <param name="outputs">[rows, width]</param>
    /// <param name="own">The rows.</param>
    /// <param name="replies">Each partner's.</param>
    internal static Prediction[] Of(PartyModel model, float[] outputs, FeatureBatch own, IReadOnlyList<PartnerReply> replies)
    {
        (IReadOnlyList<PartnerInfo> partners, TaskOutputs tasks) = (model.Manifest.Partners, model.Outputs);
        var predictions = new Prediction[outputs.Length / tasks.Width];
        for (int row = 0; row < predictions.Length; row++)
        {
            string[] unknown = own.UnknownFeatures(row),
                missing = [];
            for (int partner = 0; partner < partners.Count; partner++)
            {
                unknown = replies[partner].HasUnknown[row] ? [.. unknown, $"{partners[partner].Name}.*"] : unknown;
                missing = replies[partner].Found[row] ? missing : [.. missing, partners[partner].Name];
            }

            ReadOnlyMemory<float> ofRow = outputs.AsMemory(row * tasks.Width, tasks.Width);
            predictions[row] = new Prediction(tasks.ScoreOf(ofRow.Span), unknown, missing)
            {
                Tasks = tasks.TasksOf(ofRow.Span),
                _outputs = tasks.IsOneScore ? default : ofRow,
            };
        }

        return predictions;
    }
}
