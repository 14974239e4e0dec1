using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Unicode;
using Microsoft.AspNetCore.Http;
using SplitBst.Core.Storage;
using SplitBst.Serving.Settings;

namespace SplitBst.Serving.Api;

/// <summary>Reads and writes JSON bodies.</summary>
internal static class ApiJson
{
    public const string MediaType = "application/json";

    private static readonly JsonDocumentOptions Strict = new() { MaxDepth = Limits.Nesting, AllowDuplicateProperties = false };

    // Relaxed escaping keeps quotes readable; the replies are never served as HTML.
    public static JsonSerializerOptions Options { get; } =
        new(StoredJson.Options) { WriteIndented = false, Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping };

    public static async Task<ReadOnlyMemory<byte>> ReadBodyAsync(HttpRequest request)
    {
        if (request.Headers.ContentEncoding is { Count: > 0 } encoding && encoding != "identity")
        {
            throw new RequestException(
                StatusCodes.Status415UnsupportedMediaType,
                "Compressed bodies are not read. Send it without Content-Encoding."
            );
        }

        using var body = new MemoryStream((int)Math.Min(request.ContentLength ?? 0, 1 << 16));
        await request.BodyReader.CopyToAsync(body, request.HttpContext.RequestAborted);
        return body.GetBuffer().AsMemory(0, (int)body.Length);
    }

    public static JsonDocument Parse(ReadOnlyMemory<byte> body)
    {
        try
        {
            return Utf8.IsValid(body.Span)
                ? JsonDocument.Parse(body.Span.StartsWith("\uFEFF"u8) ? body[3..] : body, Strict)
                : throw RequestException.Bad("The body is not UTF-8 text. Send JSON as UTF-8.");
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException)
        {
            string place = error is JsonException { LineNumber: long line, BytePositionInLine: long column }
                ? $" at line {line + 1}, byte {column + 1}"
                : "";
            throw RequestException.Bad(
                $"The body is not valid JSON{place}. Send one object, without repeated names, nested at most {Limits.Nesting} deep."
            );
        }
    }

    public static Task WriteAsync<T>(HttpResponse response, T value, string mediaType = MediaType) =>
        WriteBodyAsync(response, JsonSerializer.SerializeToUtf8Bytes(value, Options), mediaType);

    public static async Task WriteBodyAsync(HttpResponse response, ReadOnlyMemory<byte> body, string mediaType)
    {
        response.ContentType = mediaType;
        response.ContentLength = body.Length;
        response.Headers.XContentTypeOptions = "nosniff";
        await response.BodyWriter.WriteAsync(body);
    }
}
