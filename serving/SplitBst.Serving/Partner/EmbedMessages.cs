namespace SplitBst.Serving.Partner;

internal sealed record EmbedRequest(IReadOnlyList<string> Keys, string? ModelVersion);

internal sealed record EmbedReply(string ModelVersion, float[][] CutLayers, bool[] Found, bool[] HasUnknown);
