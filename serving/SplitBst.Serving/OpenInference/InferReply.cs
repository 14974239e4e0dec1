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

    private static readonly OutputColumn[] Flags =
    [
        new("unknown_features", Text: prediction => string.Join(',', prediction.UnknownFeatures)),
        new("missing_parties", Text: prediction => string.Join(',', prediction.MissingParties)),
    ];

    private readonly JsonValueAt _request;
    private readonly string? _id;
    private readonly bool _isBinaryByDefault;

    /// <param name="request">Its body.</param>
    /// <param name="outputs">Of the run that is likely to answer, so that a mistake is found before any partner is asked.</param>
    public InferReply(JsonValueAt request, TaskOutputs outputs)
    {
        _request = request;
        _id = request.Optional("id")?.Text();
        _isBinaryByDefault = request.Optional("parameters")?.Optional("binary_data_output")?.Flag() ?? false;
        _ = Wanted(outputs);
    }

    public static IEnumerable<TensorDescription> Describe(TaskOutputs outputs) => ColumnsOf(outputs).Select(column => Describe(column, -1));

    public Task WriteAsync(HttpResponse response, string modelName, Scored scored)
    {
        var binary = new ArrayBufferWriter<byte>();
        (OutputColumn Column, bool AsBinary)[] wanted = Wanted(scored.Outputs);
        TensorDescription[] outputs =
        [
            .. wanted.Select(output => Write(output.Column, scored.Predictions, output.AsBinary ? binary : null)),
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
        if (!wanted.Any(output => output.AsBinary))
        {
            return ApiJson.WriteBodyAsync(response, json, ApiJson.MediaType);
        }

        response.Headers[HeaderLength] = json.Length.ToString(CultureInfo.InvariantCulture);
        return ApiJson.WriteBodyAsync(response, (byte[])[.. json, .. binary.WrittenSpan], "application/octet-stream");
    }

    private static OutputColumn[] ColumnsOf(TaskOutputs outputs) => [.. outputs.Columns, .. Flags];

    private static TensorDescription Describe(OutputColumn column, int rows) =>
        new(column.Name, column.Number is null ? "BYTES" : "FP32", [rows]);

    private static TensorDescription Write(OutputColumn column, Prediction[] predictions, ArrayBufferWriter<byte>? binary)
    {
        float[] scores = column.Number is null ? [] : [.. predictions.Select(column.Number)];
        string[] texts = column.Text is null ? [] : [.. predictions.Select(column.Text)];
        TensorDescription tensor = Describe(column, predictions.Length);

        if (binary is null)
        {
            return tensor with { Data = column.Number is null ? texts : scores };
        }

        int start = binary.WrittenCount;
        binary.Write(MemoryMarshal.AsBytes(scores.AsSpan()));
        Array.ForEach(texts, binary.WriteText);
        return tensor with { Parameters = new { BinaryDataSize = binary.WrittenCount - start } };
    }

    private (OutputColumn Column, bool AsBinary)[] Wanted(TaskOutputs outputs)
    {
        OutputColumn[] all = ColumnsOf(outputs);
        return _request.Optional("outputs")?.Items(all.Length) is { Length: > 0 } named
            ?
            [
                .. named.Select(output =>
                    (ColumnOf(output), output.Optional("parameters")?.Optional("binary_data")?.Flag() ?? _isBinaryByDefault)
                ),
            ]
            : [.. all.Select(column => (column, _isBinaryByDefault))];

        OutputColumn ColumnOf(JsonValueAt output)
        {
            string name = output.Required("name").Text();
            return Array.Find(all, column => column.Name == name)
                ?? throw output.Mistake($"names no output of the model. {Wording.Suggest(name, [.. all.Select(column => column.Name)])}");
        }
    }
}
