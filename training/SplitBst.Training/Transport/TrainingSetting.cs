using SplitBst.Core.Text;

namespace SplitBst.Training.Transport;

/// <summary>What messages call the settings of training across organisations.</summary>
internal static class TrainingSetting
{
    public static string Peers => Caller.Sets("--peer", "TrainingOptions.Peers");

    public static string Cert => Caller.Sets("--cert", "TrainingOptions.Cert");

    public static string Trust => Caller.Sets("--trust", "TrainingOptions.Trust");

    public static string Listen => Caller.Sets("--listen", "the address");

    public static string PartnerSide => Caller.Sets("'splitbst party'", "a SplitBst partner");
}
