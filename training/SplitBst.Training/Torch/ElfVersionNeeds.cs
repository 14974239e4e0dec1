using System.Buffers.Binary;
using System.Text;

namespace SplitBst.Training.Torch;

/// <summary>Edits the <c>.gnu.version_r</c> section of a 64-bit little-endian ELF image.</summary>
internal static class ElfVersionNeeds
{
    private const uint VersionNeedsSection = 0x6FFFFFFE;
    private const byte WeakFlag = 2;

    /// <summary>Marks a required symbol version as weak, so that the loader accepts a library that lacks it.</summary>
    /// <returns>Whether the image requires that version.</returns>
    public static bool Weaken(byte[] image, string version)
    {
        if (image is not [0x7F, (byte)'E', (byte)'L', (byte)'F', 2, 1, ..])
        {
            return false;
        }

        // Field offsets are those of Elf64_Ehdr, Elf64_Shdr, Elf64_Verneed and Elf64_Vernaux.
        int sections = (int)Word(0x28),
            sectionSize = Half(0x3A);
        byte[] name = Encoding.ASCII.GetBytes(version + '\0');
        foreach (
            int section in Enumerable
                .Range(0, Half(0x3C))
                .Select(index => sections + (index * sectionSize))
                .Where(at => Word(at + 0x04) == VersionNeedsSection)
        )
        {
            int strings = (int)Word(sections + ((int)Word(section + 0x28) * sectionSize) + 0x18);
            int need = (int)Word(section + 0x18);
            for (uint library = Word(section + 0x2C); library > 0; library--, need += (int)Word(need + 12))
            {
                for (int left = Half(need + 2), entry = need + (int)Word(need + 8); left > 0; left--, entry += (int)Word(entry + 12))
                {
                    if (image.AsSpan(strings + (int)Word(entry + 8)).StartsWith(name))
                    {
                        image[entry + 4] |= WeakFlag;
                        return true;
                    }
                }
            }
        }

        return false;

        uint Word(int at) => BinaryPrimitives.ReadUInt32LittleEndian(image.AsSpan(at));

        ushort Half(int at) => BinaryPrimitives.ReadUInt16LittleEndian(image.AsSpan(at));
    }
}
