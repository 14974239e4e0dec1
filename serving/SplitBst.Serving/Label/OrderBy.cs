using System.Text.Json;
using SplitBst.Core;
using SplitBst.Serving.Api;
using SplitBst.Serving.Scoring;

namespace SplitBst.Serving.Label;

/// <summary>The member of a request that says what to order by: a task's name, or weights by name.</summary>
internal static class OrderBy
{
    public const string Member = "order_by";

    public static float[] WeightsOf(JsonValueAt body, TaskOutputs outputs)
    {
        Dictionary<string, double>? weights = body.Optional(Member) switch
        {
            null or { Kind: JsonValueKind.Null } => null,
            { Kind: JsonValueKind.String } name => new() { [name.Text()] = 1 },
            { Kind: JsonValueKind.Object } named => named
                .Members(outputs.Width)
                .ToDictionary(member => member.Name, member => member.Value.Number()),
            var other => throw other.Mistake("must be the name of a task, or an object of weights by name."),
        };
        try
        {
            return outputs.WeightsOf(weights);
        }
        catch (InputException error)
        {
            throw RequestException.Bad($"{Member}: {error.Message}");
        }
    }
}
