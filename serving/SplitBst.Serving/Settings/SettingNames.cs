using SplitBst.Core.Network;
using SplitBst.Core.Text;

namespace SplitBst.Serving.Settings;

/// <summary>How messages name a setting: as a flag of a command, or as a member of <see cref="SplitBstOptions"/>.</summary>
internal static class SettingNames
{
    public static string Peers => Caller.Sets("--peer", nameof(SplitBstOptions.Peers));

    public static string Features => Caller.Sets("--features", nameof(SplitBstOptions.Features));

    public static string Cert => PartyTrust.CertSetting;

    public static string Trust => PartyTrust.TrustSetting;

    public static string AddKey => Caller.Sets("Add --key COLUMN", $"Set {nameof(SplitBstOptions.Key)} to a column");

    public static string AddFeatures =>
        Caller.Sets("Add --features FILE, or --features redis://HOST", $"Set {Features} to a file, or to redis://HOST");

    public static string AddPeer(string party) => Caller.Sets($"Add --peer {party}=URL", $"Set {Peers}[\"{party}\"] to its URL");
}
