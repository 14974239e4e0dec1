using System.Diagnostics.CodeAnalysis;
using System.Security.Cryptography;
using System.Text.Json;
using System.Text.Json.Serialization;
using SplitBst.Core.Cells;
using SplitBst.Core.Features;
using SplitBst.Core.Features.Spellings;
using SplitBst.Core.Text;

namespace SplitBst.Core.Tables;

/// <summary>What one side does about a key of which one side holds only the SHA-256.</summary>
internal enum KeyHash
{
    None,

    /// <summary>This side has the keys themselves, and hashes them.</summary>
    Apply,

    /// <summary>This side has the hashes, in hexadecimal.</summary>
    Held,
}

/// <summary>How one side makes of a row the text by which it is matched. It is the same in training and serving.</summary>
/// <param name="Columns">That side's names for them.</param>
[JsonConverter(typeof(Converter))]
internal sealed record KeySpec(IReadOnlyList<string> Columns)
{
    public bool FoldsCase { get; init; }

    public bool DropsSpaces { get; init; }

    public KeyHash Hash { get; init; }

    public string Name => string.Join(", ", Columns);

    /// <summary>One column, taken as it is.</summary>
    public bool IsPlain => Columns.Count == 1 && !FoldsCase && !DropsSpaces && Hash == KeyHash.None;

    [return: NotNullIfNotNull(nameof(column))]
    public static KeySpec? Of(string? column) => column is null ? null : new([column]);

    /// <param name="row">It has <see cref="Columns"/>.</param>
    /// <param name="first">From this column on.</param>
    /// <returns>Empty if any part is. Several parts are joined by <c>|</c>, with <c>\</c> before each <c>|</c> and <c>\</c> in them.</returns>
    public ReadOnlySpan<char> Read(IRawRow row, int first)
    {
        if (IsPlain)
        {
            return IdText.Normalize(row.Text(first));
        }
        string[] parts = [.. Enumerable.Range(first, Columns.Count).Select(column => PartOf(row, column))];
        if (parts.Length == 1 || parts.Contains(""))
        {
            return parts.Length == 1 ? IdText.Normalize(parts[0]) : "";
        }
        return string.Join(
            '|',
            parts.Select(part =>
                OneSpelling(part).Replace(@"\", @"\\", StringComparison.Ordinal).Replace("|", @"\|", StringComparison.Ordinal)
            )
        );
    }

    /// <summary>A whole key is looked up in its other spellings, but a part cannot be.</summary>
    private static string OneSpelling(string part) => IdForm.KindOf(part) is var kind and not IdKind.Decimal ? IdForm.Of(part, kind) : part;

    private string PartOf(IRawRow row, int column)
    {
        string text = IdText.Normalize(row.Text(column)).ToString();
        if (Hash != KeyHash.None && CellParser.IsMissing(text))
        {
            return "";
        }
        if (Hash == KeyHash.Held)
        {
            return text.Length == 2 * SHA256.HashSizeInBytes && text.All(char.IsAsciiHexDigit)
                ? text.ToLowerInvariant()
                : throw row.Mistake(
                    column,
                    $"{Wording.Quote(text)} is not a SHA-256 of 64 hexadecimal digits. Check which party 'hashed_at' names."
                );
        }
        if (FoldsCase)
        {
            text = (UnicodeText.MayHaveForms(text) ? UnicodeText.Compose(text) : text).ToLowerInvariant();
        }
        if (DropsSpaces)
        {
            text = string.Concat(text.Where(character => !char.IsWhiteSpace(character)));
        }
        return Hash == KeyHash.Apply ? Convert.ToHexStringLower(SHA256.HashData(System.Text.Encoding.UTF8.GetBytes(text))) : text;
    }

    /// <summary>A plain key is stored as its column's name, as in version 1.</summary>
    private sealed class Converter : JsonConverter<KeySpec>
    {
        public override KeySpec Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options)
        {
            if (reader.TokenType == JsonTokenType.String)
            {
                return Of(reader.GetString()!);
            }
            return JsonSerializer.Deserialize<Stored>(ref reader, options) is { Columns.Count: > 0 } stored
                ? new KeySpec(stored.Columns)
                {
                    FoldsCase = stored.FoldsCase,
                    DropsSpaces = stored.DropsSpaces,
                    Hash = stored.Hash,
                }
                : throw new JsonException("A key needs a column.");
        }

        public override void Write(Utf8JsonWriter writer, KeySpec value, JsonSerializerOptions options)
        {
            if (value.IsPlain)
            {
                writer.WriteStringValue(value.Name);
                return;
            }
            JsonSerializer.Serialize(writer, new Stored(value.Columns, value.FoldsCase, value.DropsSpaces, value.Hash), options);
        }

        private sealed record Stored(IReadOnlyList<string> Columns, bool FoldsCase, bool DropsSpaces, KeyHash Hash);
    }
}
