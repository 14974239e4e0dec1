using System.Text.Json.Nodes;
using Microsoft.OpenApi;
using SplitBst.Core.Tasks;
using SplitBst.Serving.Api;
using SplitBst.Serving.Scoring;

namespace SplitBst.Serving.Label;

/// <summary>What a model's tasks add to the OpenAPI document.</summary>
internal static class TaskSchemas
{
    public static OpenApiSchema ScoreOf(LabelSpec label) =>
        Schema.Number(
            label.Task switch
            {
                TaskKind.NextItem => "The probability that this item comes next.",
                TaskKind.Number => "The predicted number.",
                TaskKind.Classes => "The probability of the likeliest class.",
                _ => "The probability of a positive label.",
            }
        );

    /// <summary>Of a prediction, beside its score.</summary>
    public static (string, IOpenApiSchema)[] MembersOf(TaskOutputs outputs) =>
        outputs.IsOneScore
            ? []
            : [("tasks", Schema.Object([.. outputs.Labels.Select(label => (label.TaskName, (IOpenApiSchema)TaskOf(label)))]))];

    public static OpenApiSchema WithOrder(this OpenApiSchema request, TaskOutputs outputs) =>
        outputs.IsOneScore
            ? request
            : request.WithOptional(
                OrderBy.Member,
                new OpenApiSchema
                {
                    Description = "The name of a task, or of a class as task.class, or weights by such names. The first task by default.",
                    OneOf = [Schema.Text(), new OpenApiSchema { Type = JsonSchemaType.Object, AdditionalProperties = Schema.Number() }],
                }
            );

    public static JsonObject WithOrder(this JsonObject example, TaskOutputs outputs)
    {
        if (!outputs.IsOneScore)
        {
            example[OrderBy.Member] = new JsonObject { [outputs.Names[0]] = 1 };
        }

        return example;
    }

    private static OpenApiSchema TaskOf(LabelSpec label) =>
        label.Classes is null
            ? Schema.Object((TaskOutputs.Score, ScoreOf(label)))
            : Schema.Object(
                (TaskOutputs.Score, ScoreOf(label)),
                ("class", Schema.Text("The likeliest.")),
                ("probabilities", Schema.Object([.. label.Classes.Select(name => (name, (IOpenApiSchema)Schema.Number()))]))
            );
}
