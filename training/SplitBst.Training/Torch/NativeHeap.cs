using System.Runtime.InteropServices;

namespace SplitBst.Training.Torch;

/// <summary>The C library's heap, which holds libtorch's tensors.</summary>
internal static partial class NativeHeap
{
    private const int TrimThreshold = -1;
    private const int TopPad = -2;
    private const int MapThreshold = -3;

    /// <summary>
    /// By default glibc gives a step's tensors back to the system, and the next step pays a fault for each page, which can be half
    /// its time. The setting holds for the whole process, so the libraries leave it to their host.
    /// </summary>
    public static void KeepFreedMemory()
    {
        if (OperatingSystem.IsLinux())
        {
            _ = SetOption(TrimThreshold, 512 << 20);
            _ = SetOption(MapThreshold, 32 << 20);

            // Threads other than the first have heaps of this size, which are otherwise unmapped as soon as they are empty.
            _ = SetOption(TopPad, 64 << 20);
        }
    }

    [LibraryImport("libc", EntryPoint = "mallopt")]
    private static partial int SetOption(int option, int value);
}
