using System.Globalization;
using System.Text.Json;
using System.Text.Json.Nodes;
using Microsoft.OpenApi;
using SplitBst.Serving.Api;
using SplitBst.Serving.Label;
using SplitBst.Serving.Scoring;

namespace SplitBst.Serving.OpenInference;

/// <summary>The routes of the Open Inference Protocol in the OpenAPI document.</summary>
internal static class InferenceDocument
{
    private const string Tag = "Open Inference Protocol";

    public static void Describe(ApiDocument document, PartyModel model, Predictor predictor)
    {
        document.AddTag(Tag, "KServe v2. The model's name is the job's, and its versions are the held runs.");
        IOpenApiSchema server = document.Name(
            "ServerMetadata",
            Schema.Object(("name", Schema.Text()), ("version", Schema.Text()), ("extensions", Schema.List(Schema.Text())))
        );
        IOpenApiSchema live = document.Name("InferenceLiveness", Schema.Object(("live", Schema.Flag())));
        IOpenApiSchema ready = document.Name(
            "InferenceReadiness",
            Schema
                .Object(("live", Schema.Flag()), ("ready", Schema.Flag()))
                .WithOptional("name", Schema.Text())
                .WithOptional("error", Schema.Text("Why the service cannot score."))
        );
        document.Get(InferenceRoutes.Prefix, "getServerMetadata", "Describe the server", server, Tag);
        document.Get(InferenceRoutes.Live, "getServerLive", "Check that the server answers", live, Tag).Security = [];
        DescribeReadiness(InferenceRoutes.Ready, "getServerReady", "Check that the server can score").Security = [];

        IOpenApiSchema metadata = MetadataSchema(document);
        (IOpenApiSchema request, IOpenApiSchema reply) = InferSchemas(document);
        JsonNode example = ExampleOf(InferenceRoutes.InputsOf(model, predictor), document.FindExample("/v1/predict")!["rows"]![0]!);
        foreach (
            (string path, string name, string what) in new[]
            {
                (InferenceRoutes.Model, "Model", "the model"),
                (InferenceRoutes.Version, "Version", "one run"),
            }
        )
        {
            FillPath(document.Get(path, $"get{name}Metadata", $"List the inputs and outputs of {what}", metadata, Tag));
            FillPath(DescribeReadiness($"{path}/ready", $"get{name}Ready", $"Check that {what} can score"));
            FillPath(
                document.Post($"{path}/infer", $"infer{name}", $"Score tensors with {what}", request, example.DeepClone(), reply, Tag)
            );
        }

        OpenApiOperation DescribeReadiness(string path, string id, string summary)
        {
            OpenApiOperation operation = document.Get(path, id, summary, ready, Tag);
            operation.Responses!["503"] = ApiDocument.Response("The service cannot score now.", ApiJson.MediaType, ready);
            return operation;
        }

        void FillPath(OpenApiOperation operation)
        {
            foreach (OpenApiParameter parameter in operation.Parameters!.Cast<OpenApiParameter>())
            {
                parameter.Example = parameter.Name == "name" ? model.Manifest.Job : model.Manifest.RunId;
            }
        }
    }

    private static OpenApiSchema Tensor() =>
        Schema.Object(
            ("name", Schema.Text()),
            ("datatype", Schema.Text("Such as BYTES, INT64 or FP32.")),
            ("shape", Schema.List(Schema.Integer()))
        );

    private static IOpenApiSchema MetadataSchema(ApiDocument document)
    {
        IOpenApiSchema tensor = document.Name("TensorMetadata", Tensor());
        return document.Name(
            "ModelMetadata",
            Schema.Object(
                ("name", Schema.Text()),
                ("versions", Schema.List(Schema.Text())),
                ("platform", Schema.Text()),
                ("inputs", Schema.List(tensor)),
                ("outputs", Schema.List(tensor))
            )
        );
    }

    private static (IOpenApiSchema Request, IOpenApiSchema Reply) InferSchemas(ApiDocument document)
    {
        IOpenApiSchema tensor = document.Name(
            "Tensor",
            Tensor().WithOptional("data", Schema.List(new OpenApiSchema(), "The elements, row by row."))
        );
        IOpenApiSchema wanted = document.Name("RequestedOutput", Schema.Object(("name", Schema.Text())));
        OpenApiSchema request = Schema
            .Object(("inputs", Schema.List(tensor, "One for each column.")))
            .WithOptional("id", Schema.Text("Comes back in the reply."))
            .WithOptional("outputs", Schema.List(wanted, "All by default."));
        OpenApiSchema reply = Schema
            .Object(
                ("model_name", Schema.Text()),
                ("model_version", Schema.Text("The run that scored.")),
                ("parameters", document.Name("InferParameters", Schema.Object(("failed_parties", Schema.Text("Names joined by commas."))))),
                ("outputs", Schema.List(tensor))
            )
            .WithOptional("id", Schema.Text());
        return (document.Name("InferRequest", request), document.Name("InferReply", reply));
    }

    /// <summary>The example row of <c>/v1/predict</c>, as tensors.</summary>
    private static JsonObject ExampleOf(IEnumerable<TensorDescription> inputs, JsonNode row)
    {
        JsonArray tensors = [];
        foreach (TensorDescription input in inputs)
        {
            JsonNode cell = row[input.Name]!;
            JsonNode?[] values = cell is JsonArray list ? [.. list] : [cell];
            tensors.Add(
                new JsonObject
                {
                    ["name"] = input.Name,
                    ["datatype"] = input.Datatype,
                    ["shape"] = cell is JsonArray ? new JsonArray(1, values.Length) : [1],
                    ["data"] = new JsonArray([.. values.Select(value => ElementOf(value!, input.Datatype))]),
                }
            );
        }

        return new JsonObject { ["inputs"] = tensors };
    }

    /// <summary>The only text in the example of a numeric input is a time.</summary>
    private static JsonNode ElementOf(JsonNode value, string datatype) =>
        datatype != "BYTES" && value.GetValueKind() == JsonValueKind.String
            ? DateTimeOffset.Parse((string)value!, CultureInfo.InvariantCulture).ToUnixTimeSeconds()
            : value.DeepClone();
}
