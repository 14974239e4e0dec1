using System.Buffers.Binary;
using System.Text;
using System.Text.Unicode;

namespace SplitBst.Serving.Api;

/// <summary>Reads a little-endian binary body. Whatever is malformed is a bad request.</summary>
internal ref struct ByteReader(ReadOnlySpan<byte> bytes, string place)
{
    private ReadOnlySpan<byte> _rest = bytes;

    public readonly int Left => _rest.Length;

    public ReadOnlySpan<byte> Take(long count)
    {
        if (count > _rest.Length)
        {
            throw RequestException.Bad($"{place} ends too early. Check the sizes that it states.");
        }

        ReadOnlySpan<byte> taken = _rest[..(int)count];
        _rest = _rest[(int)count..];
        return taken;
    }

    public uint Number() => BinaryPrimitives.ReadUInt32LittleEndian(Take(sizeof(uint)));

    /// <summary>A four-byte length, then that many bytes of UTF-8.</summary>
    public string Text() =>
        Take(Number()) is var text && Utf8.IsValid(text)
            ? Encoding.UTF8.GetString(text)
            : throw RequestException.Bad($"{place} holds text that is not UTF-8.");

    public readonly void RequireEnd()
    {
        if (!_rest.IsEmpty)
        {
            throw RequestException.Bad($"{place} has {_rest.Length} bytes too many. Check the sizes that it states.");
        }
    }
}

/// <summary>Writes what <see cref="ByteReader"/> reads.</summary>
internal static class ByteWriting
{
    public static void WriteNumber(this System.Buffers.IBufferWriter<byte> bytes, int number)
    {
        BinaryPrimitives.WriteInt32LittleEndian(bytes.GetSpan(sizeof(int)), number);
        bytes.Advance(sizeof(int));
    }

    public static void WriteText(this System.Buffers.IBufferWriter<byte> bytes, string text)
    {
        bytes.WriteNumber(Encoding.UTF8.GetByteCount(text));
        Encoding.UTF8.GetBytes(text, bytes);
    }
}
