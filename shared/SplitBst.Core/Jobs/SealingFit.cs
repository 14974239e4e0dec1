using SplitBst.Core.Features;
using SplitBst.Core.Text;

namespace SplitBst.Core.Jobs;

/// <summary>Which partners have something that only the label party's gradients can give a meaning to.</summary>
internal static class SealingFit
{
    /// <returns>The rest of a sentence about the partner; null if sealing suits it.</returns>
    public static string? FindObstacle(PartySpec partner) => partner.HasLog ? null : FindObstacle(partner.Features);

    /// <inheritdoc cref="FindObstacle(PartySpec)"/>
    public static string? FindObstacle(IEnumerable<FeatureSpec> table) =>
        table
            .OrderByDescending(feature => feature.Target)
            .FirstOrDefault(feature => feature.Target || feature.Type == FeatureType.Sequence) switch
        {
            null => null,
            { Target: true } target =>
                $"it holds the raw id of the item that is scored, {Wording.Quote(target.Name)}, whose vectors only gradients can teach",
            var list =>
                $"it holds the history {Wording.Quote(list.Name)} as a list of ids, which only gradients can teach it to read; a log would teach it by itself",
        };
}
