using SplitBst.Training.Torch;

namespace SplitBst.Tests.Training.Torch;

public sealed class ElfVersionNeedsTests
{
    [Fact]
    public void Weakening_changes_one_flag_of_the_real_library()
    {
        Assert.SkipUnless(OperatingSystem.IsLinux(), "Only Linux has ELF libraries.");
        byte[] original = File.ReadAllBytes(Path.Combine(AppContext.BaseDirectory, "libLibTorchSharp.so")),
            image = [.. original];

        Assert.False(ElfVersionNeeds.Weaken(image, "GLIBCXX_3.4.3"));
        Assert.True(ElfVersionNeeds.Weaken(image, "GLIBCXX_3.4.32"));
        Assert.Equal([((byte)0, (byte)2)], original.Zip(image).Where(pair => pair.First != pair.Second));
    }

    [Fact]
    public void Other_files_are_left_alone() => Assert.False(ElfVersionNeeds.Weaken([.. "MZ not an ELF image"u8], "GLIBCXX_3.4.32"));
}
