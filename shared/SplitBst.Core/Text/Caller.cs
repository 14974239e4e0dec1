namespace SplitBst.Core.Text;

/// <summary>Names a setting in a message the way that its reader can set it: as a flag of a command, or as a member of a library.</summary>
internal static class Caller
{
    /// <summary>The commands set this at their start.</summary>
    public static bool HasFlags { get; set; }

    public static string Resume => Sets("--resume", "TrainingOptions.Resume");

    public static string Sets(string flag, string member) => HasFlags ? flag : member;
}
