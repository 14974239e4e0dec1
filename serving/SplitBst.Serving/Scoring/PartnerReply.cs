namespace SplitBst.Serving.Scoring;

/// <summary>A partner's cut layer for each row of a batch.</summary>
/// <param name="CutLayer">[rows, width], with zeros where the row is not found.</param>
/// <param name="Found">Whether the partner has the row's key.</param>
/// <param name="HasUnknown">Whether one of the row's values at the partner is an id that its model does not know.</param>
internal sealed record PartnerReply(float[] CutLayer, bool[] Found, bool[] HasUnknown);
