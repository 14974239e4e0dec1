using System.Text.Json;
using System.Text.Json.Serialization;
using SplitBst.Core;

namespace SplitBst.Serving.Hosting;

/// <summary>Turns rows in memory into the JSON of a request. Members keep their names, and an enum is its name.</summary>
internal static class RowJson
{
    private static readonly JsonSerializerOptions Options = new()
    {
        IncludeFields = true,

        // NaN and the infinities become text, which is then read as in a table.
        NumberHandling = JsonNumberHandling.AllowNamedFloatingPointLiterals,
        Converters = { new JsonStringEnumConverter() },
    };

    public static JsonElement Of(object request)
    {
        try
        {
            return JsonSerializer.SerializeToElement(request, Options);
        }
        catch (Exception error) when (error is JsonException or NotSupportedException)
        {
            throw new InputException($"A row cannot be read. Give it only text, numbers, times and lists of them. {error.Message}", error);
        }
    }
}
