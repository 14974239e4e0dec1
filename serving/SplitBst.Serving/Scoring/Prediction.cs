using SplitBst.Core.Bundles;
using SplitBst.Core.Features;

namespace SplitBst.Serving.Scoring;

/// <summary>A score, and what the model lacked when it made it.</summary>
/// <param name="Score">The probability of a positive label, or of a next-item model that the target comes next.</param>
/// <param name="UnknownFeatures">Features that held an id that the model does not know; <c>bob.*</c> for any of the partner bob's.</param>
/// <param name="MissingParties">Partners whose cut layer was replaced by their absent vector.</param>
public sealed record Prediction(float Score, IReadOnlyList<string> UnknownFeatures, IReadOnlyList<string> MissingParties)
{
    internal static Prediction[] Of(
        float[] scores,
        FeatureBatch own,
        IReadOnlyList<PartnerInfo> partners,
        IReadOnlyList<PartnerReply> replies
    )
    {
        var predictions = new Prediction[scores.Length];
        for (int row = 0; row < scores.Length; row++)
        {
            string[] unknown = own.UnknownFeatures(row),
                missing = [];
            for (int partner = 0; partner < partners.Count; partner++)
            {
                unknown = replies[partner].HasUnknown[row] ? [.. unknown, $"{partners[partner].Name}.*"] : unknown;
                missing = replies[partner].Found[row] ? missing : [.. missing, partners[partner].Name];
            }

            predictions[row] = new Prediction(scores[row], unknown, missing);
        }

        return predictions;
    }
}
