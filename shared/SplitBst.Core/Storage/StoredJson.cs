using System.Text.Json;
using System.Text.Json.Serialization;
using System.Text.Json.Serialization.Metadata;

namespace SplitBst.Core.Storage;

/// <summary>Its figures that do not apply are NaN. JSON has no such number, so they are left out.</summary>
[AttributeUsage(AttributeTargets.Class)]
internal sealed class HasOptionalFiguresAttribute : Attribute;

/// <summary>The one JSON dialect of every file that SplitBst writes: snake case, strict when read back.</summary>
internal static class StoredJson
{
    public static JsonSerializerOptions Options { get; } =
        new()
        {
            PropertyNamingPolicy = JsonNamingPolicy.SnakeCaseLower,
            DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull,
            RespectNullableAnnotations = true,
            RespectRequiredConstructorParameters = true,
            WriteIndented = true,
            NewLine = "\n",
            TypeInfoResolver = new DefaultJsonTypeInfoResolver { Modifiers = { LeaveOutNaN } },
            Converters = { new JsonStringEnumConverter(JsonNamingPolicy.KebabCaseLower, allowIntegerValues: false) },
        };

    public static byte[] Write<T>(T value) => [.. JsonSerializer.SerializeToUtf8Bytes(value, Options), (byte)'\n'];

    public static T Read<T>(ReadOnlySpan<byte> json) =>
        JsonSerializer.Deserialize<T>(json, Options) ?? throw new JsonException("It holds only null.");

    /// <summary>An enum value as job files and stored files spell it.</summary>
    public static string Spell<T>(T value)
        where T : struct, Enum => JsonNamingPolicy.KebabCaseLower.ConvertName(value.ToString());

    private static void LeaveOutNaN(JsonTypeInfo type)
    {
        bool isMarked = type.Type.IsDefined(typeof(HasOptionalFiguresAttribute), inherit: false);
        foreach (JsonPropertyInfo figure in type.Properties.Where(property => isMarked && property.PropertyType == typeof(double)))
        {
            figure.IsRequired = false;
            figure.ShouldSerialize = (_, value) => !double.IsNaN((double)value!);
        }
    }
}
