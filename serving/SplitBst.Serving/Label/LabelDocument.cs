using System.Text.Json.Nodes;
using Microsoft.OpenApi;
using SplitBst.Core.Features;
using SplitBst.Core.Text;
using SplitBst.Serving.Api;
using SplitBst.Serving.Scoring;
using SplitBst.Serving.Settings;

namespace SplitBst.Serving.Label;

/// <summary>The label party's OpenAPI document: the model's own feature names, and examples made of its commonest ids.</summary>
internal static class LabelDocument
{
    private const int ExampleIds = 4;

    /// <summary>The target's time in an example. Its history is in the hours of that morning.</summary>
    private static readonly DateTimeOffset ExampleNoon = new(2025, 1, 1, 12, 0, 0, TimeSpan.Zero);

    public static void Describe(ApiDocument document, PartyModel model, Predictor predictor, Limits limits, bool showsIds)
    {
        document.Introduce(
            "The label party's service. It runs its own base model, asks each partner for its cut layer, and fuses them into a score. It also speaks the Open Inference Protocol under /v2."
        );
        Field[] fields =
        [
            .. model
                .Encoder.Columns.Select(
                    (column, index) => FieldOf(column, model.Manifest.Features.ElementAtOrDefault(index), IsTime(column), IdsOf, limits)
                )
                .DistinctBy(field => field.Name),
        ];
        fields =
        [
            .. fields,
            .. predictor
                .ColumnsOf(model)
                .ExceptBy(fields.Select(field => field.Name), column => column.Name)
                .Select(column =>
                    column.Kind == ColumnKind.Id
                        ? new Field(column.Name, Schema.Text("The key that a partner looks up."), ApiDocument.ExampleId)
                        : FieldOf(column, feature: null, isTime: true, IdsOf, limits)
                ),
        ];
        (string, IOpenApiSchema)[] prediction =
        [
            ("score", TaskSchemas.ScoreOf(model.Outputs.Labels[0])),
            (
                "unknown_features",
                Schema.List(
                    Schema.Text(),
                    "Features with an id that the model does not know; a partner's appear as its name followed by .*"
                )
            ),
            ("missing_parties", Schema.List(Schema.Text(), "Partners whose absent vector stood in for their cut layer.")),
            .. TaskSchemas.MembersOf(model.Outputs),
        ];
        document.Post(
            "/v1/predict",
            "predict",
            "Score rows",
            document.Name(
                "PredictRequest",
                Schema.Object(("rows", Schema.List(document.Name("Row", SchemaOf(fields)), most: limits.Rows)))
            ),
            new JsonObject { ["rows"] = new JsonArray(ExampleOf(fields)) },
            document.Name(
                "PredictReply",
                Reply("predictions", Schema.List(document.Name("Prediction", Schema.Object(prediction)), "One for each row, in order."))
            )
        );

        if (model.Manifest.Features.FirstOrDefault(feature => feature.Target) is { } target)
        {
            Field[] context = [.. fields.Where(field => field.Name != target.Name)];
            IOpenApiSchema contextSchema = document.Name("Context", SchemaOf(context));
            IOpenApiSchema ranked = document.Name(
                "RankReply",
                Reply(
                    "items",
                    Schema.List(
                        document.Name("RankedItem", Schema.Object([("candidate", Schema.Text()), .. prediction])),
                        "The best first."
                    )
                )
            );
            document.Post(
                "/v1/rank",
                "rank",
                $"Rank candidates for {target.Name}",
                document.Name(
                    "RankRequest",
                    Schema
                        .Object(("context", contextSchema), ("candidates", Schema.List(Schema.Text(), most: limits.Rows)))
                        .WithOptional("top", Schema.Integer("How many to return; all by default."))
                        .WithOrder(model.Outputs)
                ),
                new JsonObject
                {
                    ["context"] = ExampleOf(context),
                    ["candidates"] = new JsonArray([.. IdsOf(target).Select(id => JsonValue.Create(id))]),
                    ["top"] = 3,
                }.WithOrder(model.Outputs),
                ranked
            );
            if (model.Catalogue is { } catalogue)
            {
                document.Post(
                    "/v1/recommend",
                    "recommend",
                    $"Recommend the best of all {Wording.Count(catalogue.Items.Count)} values of {target.Name}",
                    document.Name(
                        "RecommendRequest",
                        Schema
                            .Object(("context", contextSchema))
                            .WithOptional("top", Schema.Integer($"How many to return; {Recommender.DefaultTop} by default."))
                            .WithOptional(
                                "exclude_seen",
                                new OpenApiSchema { Type = JsonSchemaType.Boolean, Description = "Leaves out the items of the history." }
                            )
                            .WithOptional("exclude", Schema.List(Schema.Text(), "Further items to leave out.", limits.Rows))
                            .WithOrder(model.Outputs)
                    ),
                    new JsonObject
                    {
                        ["context"] = ExampleOf(context),
                        ["top"] = 3,
                        ["exclude_seen"] = catalogue.Histories.Length > 0,
                    }.WithOrder(model.Outputs),
                    ranked
                );
            }
        }

        // The target's time may be a feature as well, and its example must still come after the history's.
        bool IsTime(Column column) => predictor.ColumnsOf(model).Any(other => other.Name == column.Name && other.Kind == ColumnKind.Time);

        string[] IdsOf(FeatureSpec feature) =>
            [.. model.Encoder.KnownIds(feature).Take(showsIds ? ExampleIds + 1 : 0).DefaultIfEmpty(ApiDocument.ExampleId)];
    }

    private static Field FieldOf(Column column, FeatureSpec? feature, bool isTime, Func<FeatureSpec, string[]> idsOf, Limits limits)
    {
        OpenApiSchema value = column.Kind switch
        {
            ColumnKind.Id => Schema.Text("An id or a category. A number, true and false are read as their text."),
            ColumnKind.Number => new() { Type = JsonSchemaType.Number | JsonSchemaType.Null, Format = "double" },
            _ => Schema.Text("A time: ISO 8601, or epoch seconds as a string or a number."),
        };
        if (!column.IsList)
        {
            return new Field(column.Name, value, Example(0));
        }

        ArgumentNullException.ThrowIfNull(feature);
        string description = feature switch
        {
            { Until: { } until } => $"One for each entry of {feature.Along}, and none after {until}.",
            { Along: { } sequence } => $"One for each entry of {sequence}.",
            { Type: FeatureType.Vector } => $"Exactly {feature.Length} numbers, or none.",
            { Type: FeatureType.Sequence } => $"Oldest first. The newest {feature.Length} count.",
            _ => $"The last {feature.Length} count.",
        };
        return new Field(
            column.Name,
            Schema.List(value, description, limits.History),
            new JsonArray([
                .. Enumerable
                    .Range(1, feature.Type == FeatureType.Vector ? feature.Length : Math.Min(ExampleIds, feature.Length))
                    .Select(Example),
            ])
        );

        JsonNode Example(int position) =>
            column.Kind switch
            {
                ColumnKind.Id when !isTime => idsOf(feature!) is var ids ? ids[position % ids.Length] : "",
                ColumnKind.Number => isTime ? ExampleNoon.ToUnixTimeSeconds() : 1,
                _ => $"2025-01-01T{(position == 0 ? ExampleNoon.Hour : position):D2}:00:00Z",
            };
    }

    private static OpenApiSchema Reply(string name, IOpenApiSchema scores) =>
        Schema.Object(
            ("model_version", Schema.Text("The run that scored.")),
            (name, scores),
            ("failed_parties", Schema.List(Schema.Text(), "Partners that were down or slow. Only a service that degrades lists any."))
        );

    private static OpenApiSchema SchemaOf(IEnumerable<Field> fields) =>
        Schema.Object([.. fields.Select(field => (field.Name, field.Schema))]);

    private static JsonObject ExampleOf(IEnumerable<Field> fields) =>
        new(fields.Select(field => KeyValuePair.Create<string, JsonNode?>(field.Name, field.Example.DeepClone())));

    private sealed record Field(string Name, IOpenApiSchema Schema, JsonNode Example);
}
