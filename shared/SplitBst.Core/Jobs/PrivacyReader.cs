using SplitBst.Core.Privacy;

namespace SplitBst.Core.Jobs;

/// <summary>Reads the job's <c>privacy</c> section, which is the label party's, and a partner's own.</summary>
internal static class PrivacyReader
{
    private const string Positive = "a number above 0, up to 1000";

    public static LabelProtection ReadLabels(JobSection privacy)
    {
        if (!privacy.HoldsSection("labels"))
        {
            return LabelProtection.Of(privacy.Choice<ProtectionLevel>("labels") ?? ProtectionLevel.Off);
        }

        JobSection section = privacy.Section("labels");
        return new LabelProtection(
            section.Number("noise", noise => noise is >= 0 and <= 1000, "a number from 0 to 1000") ?? 0,
            section.Choice<NoiseShape>("shape") ?? NoiseShape.Gradient,
            section.Number("epsilon", IsPositive, Positive)
        );
    }

    public static FeatureProtection? ReadFeatures(JobSection party, bool isLabelParty)
    {
        JobSection section = party.Section("privacy");
        double? epsilon = section.Number("epsilon", IsPositive, Positive),
            noise = section.Number("noise", IsPositive, Positive),
            clip = section.Number("clip", IsPositive, Positive);
        double delta = section.Number("delta", value => value is >= 1e-15 and < 1, "a small number above 0, such as 1e-5")
            ?? FeatureProtection.DefaultDelta;
        Release release = section.Choice<Release>("release") ?? Release.Once;
        if (epsilon is not null && (noise is not null || release == Release.EachUse))
        {
            section.Report(
                "epsilon",
                "sets the noise for 'release: once'. Give it alone, or give 'noise' instead, whose epsilon is printed after training."
            );
        }

        noise ??= epsilon is double budget ? GaussianMechanism.MultiplierFor(budget, delta) : null;
        if (noise is null && (section.Has("release") || section.Has("delta")) && !section.Has("epsilon") && !section.Has("noise"))
        {
            section.Report("epsilon", "is missing, and without it or 'noise' no noise is added. Add one, or remove 'release' and 'delta'.");
        }

        var protection = new FeatureProtection(
            section.Integer("bottleneck", 1, 8192),
            clip ?? (noise is null ? null : FeatureProtection.DefaultClip),
            noise,
            delta,
            release
        );
        bool isSet = protection is not { Bottleneck: null, Clip: null };
        if (isSet && isLabelParty)
        {
            party.Report(
                "privacy",
                "protects a partner's cut layer, and the label party sends none. For its labels, set privacy.labels at the top level."
            );
        }

        return isSet ? protection : null;
    }

    private static bool IsPositive(double number) => number is > 0 and <= 1000;
}
