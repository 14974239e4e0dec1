using System.Text.Json.Serialization;

namespace SplitBst.Core.Privacy;

internal enum ProtectionLevel
{
    Off,
    Light,
    Strong,
    Sealed,
}

internal enum NoiseShape
{
    Gradient,
    Isotropic,
}

/// <summary>How the label party hides its labels in the gradients that it returns.</summary>
/// <param name="Noise">The noise's root mean square over that of the batch's gradients.</param>
/// <param name="Shape">Whether the noise has the gradients' own covariance, or is the same in every direction.</param>
/// <param name="Epsilon">Of randomised response on each training label; none by default.</param>
internal sealed record LabelProtection(double Noise = 0, NoiseShape Shape = NoiseShape.Gradient, double? Epsilon = null)
{
    /// <summary>No gradient leaves the label party, so there is nothing to put noise on.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public bool Sealed { get; init; }

    [JsonIgnore]
    public bool IsNoisy => Noise > 0 || Epsilon is not null;

    public static LabelProtection Of(ProtectionLevel level) =>
        level switch
        {
            ProtectionLevel.Light => new(Noise: 1),
            ProtectionLevel.Strong => new(Noise: 6),
            _ => new() { Sealed = level == ProtectionLevel.Sealed },
        };
}

/// <summary>How often the label party gets a differently noised cut layer of one row.</summary>
internal enum Release
{
    /// <summary>The partner's model stays as it was drawn, so a row has one noisy vector for training and serving.</summary>
    Once,

    /// <summary>The partner's model learns, and each use of a row gets fresh noise and spends more privacy.</summary>
    EachUse,
}

/// <summary>How a partner hides its features in its cut layer.</summary>
/// <param name="Bottleneck">The width to which all features are mixed.</param>
/// <param name="Clip">The largest length of a row's cut layer.</param>
/// <param name="Noise">The standard deviation of the noise over the sensitivity, which is twice the clip.</param>
/// <param name="Delta">The δ at which ε is stated.</param>
/// <param name="Release">What the noise does on repeated use.</param>
internal sealed record FeatureProtection(
    int? Bottleneck = null,
    double? Clip = null,
    double? Noise = null,
    double Delta = FeatureProtection.DefaultDelta,
    Release Release = Release.Once
)
{
    public const double DefaultDelta = 1e-5;
    public const double DefaultClip = 1;

    [JsonIgnore]
    public bool IsFrozen => Noise is not null && Release == Release.Once;
}
