using System.Security.Cryptography;
using System.Text;
using System.Text.Json;
using System.Text.Json.Serialization;
using SplitBst.Core;
using SplitBst.Core.Storage;
using SplitBst.Core.Text;

namespace SplitBst.Training.Checkpoints;

/// <summary>Where the label party's loop stands. Every random draw follows from the seed and this, so there is no other random state.</summary>
/// <param name="Epochs">The finished epochs.</param>
/// <param name="RowsDone">Rows trained on in the current epoch.</param>
/// <param name="LossSum">Their summed loss.</param>
/// <param name="Seconds">The time that they took.</param>
/// <param name="PartnersStep">The step at which the partners finished, once the label party trains without them.</param>
internal sealed record LoopPosition(
    IReadOnlyList<EpochResult> Epochs,
    int RowsDone,
    double LossSum,
    double Seconds,
    long? PartnersStep = null
);

/// <summary>
/// One party's state after a number of steps, with the secret behind its protective noise. The file is a magic line, a version, the length and JSON of this record,
/// the arrays of <see cref="IStateful.State"/>, and a SHA-256 of all that; numbers are little-endian.
/// </summary>
internal sealed record Checkpoint(
    string RunId,
    long Step,
    byte[] Secret,
    IReadOnlyDictionary<string, string> Fingerprint,
    LoopPosition? Position = null
)
{
    public const int CurrentVersion = 2;
    private const int DigestBytes = SHA256.HashSizeInBytes;

    [JsonIgnore]
    public int Version { get; init; } = CurrentVersion;

    [JsonIgnore]
    public RunPoint Point => new(RunId, Step);

    /// <summary>Where the partners must stand for the label party to go on from here.</summary>
    [JsonIgnore]
    public RunPoint PartnersPoint => new(RunId, Position?.PartnersStep ?? Step);

    private static ReadOnlySpan<byte> Magic => "SplitBst checkpoint\n"u8;

    /// <returns>Null if the file is damaged.</returns>
    public static Checkpoint? Read(string path, IEnumerable<IStateful>? restoreInto = null)
    {
        using FileStream file = FileErrors.Reading(path, () => File.OpenRead(path));
        using var reader = new BinaryReader(file);
        if (file.Length < Magic.Length + 8 + DigestBytes || !Magic.SequenceEqual(reader.ReadBytes(Magic.Length)))
        {
            return null;
        }

        int version = reader.ReadInt32();
        if (version > CurrentVersion)
        {
            throw new InputException(
                $"{path} has format version {version}, and this release reads up to {CurrentVersion}. Upgrade SplitBst, or train without {Caller.Resume}."
            );
        }

        if (!IsWhole(file))
        {
            return null;
        }

        Checkpoint checkpoint = StoredJson.Read<Checkpoint>(reader.ReadBytes(reader.ReadInt32())) with { Version = version };
        foreach (StoredArray array in (restoreInto ?? []).SelectMany(part => part.State()))
        {
            bool fits =
                (version == 1 || Encoding.UTF8.GetString(reader.ReadBytes(reader.ReadInt32())) == array.Name)
                && reader.ReadInt32() == array.Length;
            if (!fits)
            {
                throw new InputException($"{path} does not fit this model at {Wording.Quote(array.Name)}. Train without {Caller.Resume}.");
            }

            array.EachBlock(file.ReadExactly);
        }

        return checkpoint;
    }

    public void Write(string path, IEnumerable<IStateful> parts)
    {
        using var file = new AtomicFile(path, secret: true);
        using var digest = IncrementalHash.CreateHash(HashAlgorithmName.SHA256);
        byte[] header = JsonSerializer.SerializeToUtf8Bytes(this, StoredJson.Options);
        Put([.. Magic, .. BitConverter.GetBytes(Version), .. BitConverter.GetBytes(header.Length), .. header]);
        foreach (StoredArray array in parts.SelectMany(part => part.State()))
        {
            if (Version > 1)
            {
                byte[] name = Encoding.UTF8.GetBytes(array.Name);
                Put([.. BitConverter.GetBytes(name.Length), .. name]);
            }

            Put(BitConverter.GetBytes(array.Length));
            array.EachBlock(block => Put(block));
        }

        file.Stream.Write(digest.GetCurrentHash());
        file.Commit();

        void Put(ReadOnlySpan<byte> bytes)
        {
            digest.AppendData(bytes);
            file.Stream.Write(bytes);
        }
    }

    private static bool IsWhole(FileStream file)
    {
        long resumeAt = file.Position;
        using var digest = IncrementalHash.CreateHash(HashAlgorithmName.SHA256);
        byte[] buffer = new byte[1 << 16];
        file.Position = 0;
        for (long left = file.Length - DigestBytes; left > 0; left -= buffer.Length)
        {
            Span<byte> chunk = buffer.AsSpan(0, (int)Math.Min(left, buffer.Length));
            file.ReadExactly(chunk);
            digest.AppendData(chunk);
        }

        file.ReadExactly(buffer, 0, DigestBytes);
        file.Position = resumeAt;
        return buffer.AsSpan(0, DigestBytes).SequenceEqual(digest.GetCurrentHash());
    }
}
