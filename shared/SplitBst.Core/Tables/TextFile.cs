using System.IO.Compression;
using System.Text;
using SplitBst.Core.Storage;

namespace SplitBst.Core.Tables;

/// <summary>Opens a text file by what its bytes say: gzip, a byte-order mark, UTF-16, else UTF-8.</summary>
internal static class TextFile
{
    private const int HeadCharacters = 1 << 18;

    /// <summary>Bytes that are not valid in the encoding are read as U+FFFD.</summary>
    public static TextReader Open(string path)
    {
        FileStream file = FileErrors.Reading(path, () => new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete));
        Span<byte> start = stackalloc byte[4];
        file.ReadAtLeast(start, start.Length, throwOnEndOfStream: false);
        string? refusal = start switch
        {
            _ when !file.CanSeek => "this is a pipe, and a table is read more than once. Save it to a file.",
            [(byte)'P', (byte)'K', 3, 4] or [0xD0, 0xCF, 0x11, 0xE0] => "this is a spreadsheet or a zip archive. Save the table as CSV.",
            _ when start.SequenceEqual("PAR1"u8) => "this is a Parquet file. Save the table as CSV.",
            _ => null,
        };
        if (refusal is not null)
        {
            file.Dispose();
            throw new InputException($"{path}: {refusal}");
        }

        file.Position = 0;
        Stream content = start is [0x1F, 0x8B, ..] ? new GZipStream(file, CompressionMode.Decompress) : file;
        Encoding encoding = start switch
        {
            [not 0, 0, not 0, 0] => Encoding.Unicode,
            [0, not 0, 0, not 0] => Encoding.BigEndianUnicode,
            _ => Encoding.UTF8,
        };
        return new StreamReader(content, encoding, detectEncodingFromByteOrderMarks: true, bufferSize: 1 << 16);
    }

    public static string Head(string path)
    {
        using TextReader reader = Open(path);
        char[] head = new char[HeadCharacters];
        try
        {
            return new string(head, 0, reader.ReadBlock(head));
        }
        catch (InvalidDataException error)
        {
            throw DamagedArchive(path, error);
        }
    }

    public static InputException DamagedArchive(string path, Exception error) =>
        new($"{path}: the gzip data is damaged or cut short. Copy or compress the file again.", error);
}
