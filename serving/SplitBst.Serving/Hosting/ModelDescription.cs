using SplitBst.Core.Bundles;
using SplitBst.Core.Features;
using SplitBst.Core.Jobs;
using SplitBst.Serving.Runs;
using SplitBst.Serving.Scoring;

namespace SplitBst.Serving.Hosting;

/// <summary>The reply of <c>/v1/model</c>.</summary>
internal sealed record ModelDescription(
    string ModelVersion,
    IReadOnlyList<string> HeldVersions,
    string Job,
    string Party,
    string Role,
    ModelKind Model,
    int CutWidth,
    IReadOnlyList<ModelDescription.Feature> Features,
    IReadOnlyList<PartnerInfo> Partners
)
{
    public static ModelDescription Of(PartyModel model, LoadedRuns runs)
    {
        Manifest manifest = model.Manifest;
        Feature[] features =
        [
            .. manifest.Features.Select(feature => new Feature(
                feature.Name,
                feature.Type,
                feature.Target,
                feature.Length,
                model.Encoder.KnownIds(feature).Count
            )),
        ];
        return new ModelDescription(
            manifest.RunId,
            [.. runs.All.Select(run => run.Id)],
            manifest.Job,
            manifest.Party,
            manifest.Label is null ? "partner" : "label",
            manifest.Model,
            manifest.CutWidth,
            features,
            manifest.Partners
        );
    }

    internal sealed record Feature(string Name, FeatureType Type, bool Target, int Length, int KnownIds);
}
