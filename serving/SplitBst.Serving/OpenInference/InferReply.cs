using System.Buffers;
using System.Globalization;
using System.Runtime.InteropServices;
using System.Text.Json;
using Microsoft.AspNetCore.Http;
using SplitBst.Core.Text;
using SplitBst.Serving.Api;
using SplitBst.Serving.Label;
using SplitBst.Serving.Scoring;

namespace SplitBst.Serving.OpenInference;

internal sealed record TensorDescription(string Name, string Datatype, long[] Shape, object? Parameters = null, object? Data = null);

/// <summary>The outputs that an inference request asks for, each as JSON or as Triton's binary tensor data.</summary>
internal sealed class InferReply
{
    public const string HeaderLength = "Inference-Header-Content-Length";

    private const string Score = "score";

    private static readonly Dictionary<string, Func<Prediction, IReadOnlyList<string>>> Flags = new()
    {
        ["unknown_features"] = prediction => prediction.UnknownFeatures,
        ["missing_parties"] = prediction => prediction.MissingParties,
    };

    private static readonly string[] Names = [Score, .. Flags.Keys];

    private readonly string? _id;
    private readonly (string Name, bool AsBinary)[] _wanted;

    public InferReply(JsonValueAt request)
    {
        _id = request.Optional("id")?.Text();
        bool binaryByDefault = request.Optional("parameters")?.Optional("binary_data_output")?.Flag() ?? false;
        _wanted = request.Optional("outputs")?.Items(Names.Length) is { Length: > 0 } outputs
            ?
            [
                .. outputs.Select(output =>
                    (NameOf(output), output.Optional("parameters")?.Optional("binary_data")?.Flag() ?? binaryByDefault)
                ),
            ]
            : [.. Names.Select(name => (name, binaryByDefault))];

        static string NameOf(JsonValueAt output) =>
            output.Required("name").Text() is var name && Names.Contains(name)
                ? name
                : throw output.Mistake($"names no output of the model. {Wording.Suggest(name, Names)}");
    }

    public static IEnumerable<TensorDescription> Outputs => Names.Select(name => Describe(name, -1));

    public Task WriteAsync(HttpResponse response, string modelName, Scored scored)
    {
        var binary = new ArrayBufferWriter<byte>();
        TensorDescription[] outputs =
        [
            .. _wanted.Select(output => Write(output.Name, scored.Predictions, output.AsBinary ? binary : null)),
        ];
        byte[] json = JsonSerializer.SerializeToUtf8Bytes(
            new
            {
                ModelName = modelName,
                scored.ModelVersion,
                Id = _id,
                Parameters = new { FailedParties = string.Join(',', scored.FailedParties) },
                Outputs = outputs,
            },
            ApiJson.Options
        );
        if (!_wanted.Any(output => output.AsBinary))
        {
            return ApiJson.WriteBodyAsync(response, json, ApiJson.MediaType);
        }

        response.Headers[HeaderLength] = json.Length.ToString(CultureInfo.InvariantCulture);
        return ApiJson.WriteBodyAsync(response, (byte[])[.. json, .. binary.WrittenSpan], "application/octet-stream");
    }

    private static TensorDescription Describe(string name, int rows) => new(name, name == Score ? "FP32" : "BYTES", [rows]);

    private static TensorDescription Write(string name, Prediction[] predictions, ArrayBufferWriter<byte>? binary)
    {
        float[] scores = name == Score ? Array.ConvertAll(predictions, prediction => prediction.Score) : [];
        string[] texts = name == Score ? [] : Array.ConvertAll(predictions, prediction => string.Join(',', Flags[name](prediction)));
        TensorDescription tensor = Describe(name, predictions.Length);
        if (binary is null)
        {
            return tensor with { Data = name == Score ? scores : texts };
        }

        int start = binary.WrittenCount;
        binary.Write(MemoryMarshal.AsBytes(scores.AsSpan()));
        Array.ForEach(texts, binary.WriteText);
        return tensor with { Parameters = new { BinaryDataSize = binary.WrittenCount - start } };
    }
}
