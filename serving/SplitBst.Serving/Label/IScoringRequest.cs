using SplitBst.Core.Features;

namespace SplitBst.Serving.Label;

/// <summary>Rows to score, in whatever form they came. They are encoded for one run, and again if another has to answer.</summary>
internal interface IScoringRequest
{
    FeatureBatch Encode(FeatureEncoder encoder);

    /// <summary>Each row's key for a partner.</summary>
    string[] Keys(string column);
}
