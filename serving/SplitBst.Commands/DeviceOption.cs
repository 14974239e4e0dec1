using System.CommandLine;
using SplitBst.Core;

namespace SplitBst.Commands;

internal static class DeviceOption
{
    public static Option<ComputeDevice> Flag { get; } =
        new("--device") { Description = "Where to compute. The default, auto, falls back to the CPU.", HelpName = "auto|cpu|cuda" };
}
