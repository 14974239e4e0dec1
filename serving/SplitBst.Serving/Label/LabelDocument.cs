using System.Text.Json.Nodes;
using Microsoft.OpenApi;
using SplitBst.Core.Features;
using SplitBst.Serving.Api;
using SplitBst.Serving.Hosting;
using SplitBst.Serving.Scoring;

namespace SplitBst.Serving.Label;

/// <summary>The label party's OpenAPI document: the model's own feature names, and examples made of its commonest ids.</summary>
internal static class LabelDocument
{
    private const int ExampleHistory = 4;

    public static ApiDocument Of(PartyModel model, IReadOnlyList<string> keyColumns, Limits limits)
    {
        var document = new ApiDocument(model.Manifest, "The label party's service. It runs its own base model, asks each partner for its cut layer, and fuses them into a score.");
        Field[] fields = [.. model.Manifest.Features.Select(feature => FieldOf(feature, model.Encoder.Vocabularies[feature.Table].Values, limits))];
        fields = [.. fields, .. keyColumns.Except(fields.Select(field => field.Name)).Select(key => new Field(key, Schema.Text("The key that a partner looks up."), "example"))];

        IOpenApiSchema prediction = document.Name("Prediction", Schema.Object(
            ("score", Schema.Number("The probability of a positive label.")),
            ("unknown_features", Schema.List(Schema.Text(), "Features with an id that the model does not know; a partner's appear as its name followed by .*")),
            ("missing_parties", Schema.List(Schema.Text(), "Partners whose absent vector stood in for their cut layer."))));
        document.Post(
            "/v1/predict",
            "predict",
            "Score rows",
            document.Name("PredictRequest", Schema.Object(("rows", Schema.List(document.Name("Row", SchemaOf(fields)), most: limits.Rows)))),
            new JsonObject { ["rows"] = new JsonArray(ExampleOf(fields)) },
            document.Name("PredictReply", Schema.Object(("model_version", Schema.Text()), ("predictions", Schema.List(prediction, "One for each row, in order.")))));
        return document;
    }

    private static Field FieldOf(FeatureSpec feature, IReadOnlyList<string> commonest, Limits limits) => feature.Type == FeatureType.Category
        ? new Field(feature.Name, Schema.Text("An id, as a string or an integer."), commonest.Count > 0 ? commonest[0] : "example")
        : new Field(
            feature.Name,
            Schema.List(Schema.Text(), $"Ids, oldest first. The newest {feature.Length} count.", limits.History),
            new JsonArray([.. commonest.Skip(1).Take(Math.Min(ExampleHistory, feature.Length)).Select(id => JsonValue.Create(id))]));

    private static OpenApiSchema SchemaOf(IEnumerable<Field> fields) => Schema.Object([.. fields.Select(field => (field.Name, field.Schema))]);

    private static JsonObject ExampleOf(IEnumerable<Field> fields) => new(fields.Select(field => KeyValuePair.Create<string, JsonNode?>(field.Name, field.Example.DeepClone())));

    private sealed record Field(string Name, IOpenApiSchema Schema, JsonNode Example);
}
