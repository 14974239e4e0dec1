using System.Diagnostics.CodeAnalysis;
using System.Runtime.InteropServices;

namespace SplitBst.Core.Network;

/// <summary>Keeps ONNX Runtime from reporting to its vendor, and from storing a device id under the home folder.</summary>
internal static class OnnxTelemetry
{
    private const string Switch = "ORT_DISABLE_TELEMETRY";

    /// <summary>Must come before any other use of ONNX Runtime, which reads the switch once, as it starts.</summary>
    /// <param name="disableEvents">
    /// Calls its <c>DisableTelemetryEvents</c>. That is all that can be done in a host which has started it already,
    /// and in the builds for Windows that write to ETW.
    /// </param>
    public static void TurnOff(Action disableEvents)
    {
        Environment.SetEnvironmentVariable(Switch, "1");

        // Outside Windows, .NET changes only its own copy of the environment, which native code does not see.
        if (!OperatingSystem.IsWindows() && SetNativeVariable(Switch, "1", overwrite: 1) != 0)
        {
            throw new InvalidOperationException($"ONNX Runtime's telemetry could not be turned off. Set {Switch}=1 and start again.");
        }

        disableEvents();
    }

    [DllImport("libc", EntryPoint = "setenv", BestFitMapping = false)]
    [SuppressMessage("Interoperability", "SYSLIB1054", Justification = "The generator needs unsafe code, which one call is not worth.")]
    private static extern int SetNativeVariable(
        [MarshalAs(UnmanagedType.LPUTF8Str)] string name,
        [MarshalAs(UnmanagedType.LPUTF8Str)] string value,
        int overwrite
    );
}
