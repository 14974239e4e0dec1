using SplitBst.Core.Bundles;
using SplitBst.Core.Features;
using SplitBst.Core.Text;

namespace SplitBst.Core.Jobs;

/// <summary>Reads one party's <c>features</c> section and derives the widths that it leaves out.</summary>
internal static class FeatureReader
{
    private const int DefaultDim = 16;
    private const int Unset = 0;

    public static IReadOnlyList<FeatureSpec> ReadAll(JobSection section, TransformerSettings transformer, LabelSpec? label)
    {
        List<(FeatureSpec Spec, JobSection Section)> written = [];
        foreach (string name in section.Keys())
        {
            if (name.Length == 0 || name == GraphNames.CutLayer || name.StartsWith(GraphNames.InternalPrefix, StringComparison.Ordinal))
            {
                section.Report(name, "has a name that the exported graph uses itself. Rename the column.");
            }

            if (name.Equals(label?.Column, StringComparison.OrdinalIgnoreCase))
            {
                section.Report(name, "is the label column, which would give the answer away. Remove the feature.");
            }

            JobSection feature = section.Section(name);
            written.Add((Read(name, feature), feature));
        }

        foreach ((_, JobSection extra) in written.Where(feature => feature.Spec.Target).Skip(1))
        {
            extra.Report("target", "marks a second target. Keep 'target: true' on one feature of a party.");
        }

        int heads = transformer.Heads ?? 1;
        int defaultDim = (DefaultDim + heads - 1) / heads * heads;
        Dictionary<string, int> categoryDims = written
            .Where(feature => feature.Spec.Type == FeatureType.Category)
            .ToDictionary(feature => feature.Spec.Name, feature => feature.Spec.Dim == Unset ? defaultDim : feature.Spec.Dim);
        return [.. written.Select(feature => feature.Spec with
        {
            Dim = feature.Spec.Type == FeatureType.Category
                ? categoryDims[feature.Spec.Name]
                : SequenceDim(feature.Spec, feature.Section, categoryDims, defaultDim, heads),
        })];
    }

    private static FeatureSpec Read(string name, JobSection section)
    {
        section.Require("type", "category");
        FeatureType? type = section.Choice<FeatureType>("type");
        var spec = new FeatureSpec(name, type ?? FeatureType.Category, section.Integer("dim", 1, 1024) ?? Unset)
        {
            Target = section.Flag("target") ?? false,
            Length = section.Integer("length", 1, FeatureSpec.LongestSequence) ?? 1,
            Shares = section.Text("shares"),
            Padding = section.Text("padding"),
            MinCount = section.Integer("min_count", 1, int.MaxValue) ?? FeatureSpec.DefaultMinCount,
        };
        if (type == FeatureType.Sequence)
        {
            section.Require("length", "20");
            ReportIfSet(section, ["target"], "is for a category, not a sequence. Move it to the target item's feature.");
            ReportIfSet(section, spec.Shares is null ? [] : ["min_count"], "belongs to the feature whose table this sequence shares. Move it there.");
        }
        else if (type == FeatureType.Category)
        {
            ReportIfSet(section, ["length", "shares", "padding"], "is for a sequence. Remove it, or write 'type: sequence'.");
        }

        return spec;
    }

    private static void ReportIfSet(JobSection section, string[] keys, string mistake)
    {
        foreach (string key in keys.Where(section.Has))
        {
            section.Report(key, mistake);
        }
    }

    private static int SequenceDim(FeatureSpec sequence, JobSection section, Dictionary<string, int> categoryDims, int defaultDim, int heads)
    {
        int dim = sequence.Dim == Unset ? defaultDim : sequence.Dim;
        if (sequence.Shares is { } owner)
        {
            if (!categoryDims.TryGetValue(owner, out int sharedDim))
            {
                section.Report("shares", $"names {Wording.Quote(owner)}, which is not a category of this party. {Wording.Suggest(owner, categoryDims.Keys)}");
                return dim;
            }

            if (sequence.Dim != Unset && sequence.Dim != sharedDim)
            {
                section.Report("dim", $"is {sequence.Dim}, but the shared table of {Wording.Quote(owner)} is {sharedDim} wide. Remove 'dim' here.");
            }

            dim = sharedDim;
        }

        if (dim % heads != 0)
        {
            section.Report(sequence.Shares is null ? "dim" : "shares", $"makes the sequence {dim} wide, which {heads} heads do not divide. Change the width or transformer.heads.");
        }

        return dim;
    }
}
