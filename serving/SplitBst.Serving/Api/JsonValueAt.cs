using System.Text.Json;
using SplitBst.Core.Features;
using SplitBst.Core.Text;

namespace SplitBst.Serving.Api;

/// <summary>A value in a request and its place there, so that a mistake can be reported as <c>rows[2].user_id</c>.</summary>
internal sealed class JsonValueAt(JsonElement element, JsonValueAt? parent = null, string? name = null, int index = 0)
{
    public JsonValueKind Kind => element.ValueKind;

    /// <summary>Set at the root of rows that did not come over HTTP, whose mistakes must not point to Swagger.</summary>
    public bool IsInMemory
    {
        get => parent?.IsInMemory ?? field;
        init;
    }

    public string Place =>
        parent is null ? ""
        : name is null ? $"{parent.Place}[{index}]"
        : parent.Place.Length == 0 ? name
        : $"{parent.Place}.{name}";

    public RequestException Mistake(string mistake) => RequestException.Bad($"{(parent is null ? "The body" : Place)} {mistake}");

    public JsonValueAt? Optional(string property)
    {
        if (Kind != JsonValueKind.Object)
        {
            throw Mistake(IsInMemory ? "must be an object or a dictionary." : "must be a JSON object. See the example in /swagger.");
        }

        return element.TryGetProperty(property, out JsonElement value) ? new JsonValueAt(value, this, property) : null;
    }

    /// <summary>Refuses any other member, so that a misspelt option is not ignored.</summary>
    public JsonValueAt Only(params string[] members)
    {
        int known = members.Count(member => Optional(member) is not null);
        return known == element.GetPropertyCount() || known == 0
            ? this
            : throw Mistake($"has a member that this route does not read. It takes {Wording.List(members)}.");
    }

    public JsonValueAt Required(string property) =>
        Optional(property)
        ?? throw Mistake($"has no {Wording.Quote(property)}. Add it{(IsInMemory ? "" : "; there is an example in /swagger")}.");

    public JsonValueAt[] Items(int most)
    {
        if (Kind != JsonValueKind.Array)
        {
            throw Mistake("must be a list, written in [ ].");
        }

        return element.GetArrayLength() <= most
            ? [.. element.EnumerateArray().Select((item, position) => new JsonValueAt(item, this, null, position))]
            : throw Mistake($"has {element.GetArrayLength()} entries, and the limit is {most}. Send fewer.");
    }

    public (string Name, JsonValueAt Value)[] Members(int most)
    {
        try
        {
            return element.GetPropertyCount() <= most
                ?
                [
                    .. element
                        .EnumerateObject()
                        .Select(member => (member.Name, new JsonValueAt(member.Value, this, Wording.Printable(member.Name, 100)))),
                ]
                : throw Mistake($"has {element.GetPropertyCount()} members, and the limit is {most}. Send fewer.");
        }
        catch (InvalidOperationException)
        {
            throw Mistake("must have names of valid Unicode text.");
        }
    }

    public double Number() =>
        Kind == JsonValueKind.Number && element.TryGetDouble(out double number) ? number : throw Mistake("must be a number.");

    /// <summary>An id or key as text; null stands for an empty cell.</summary>
    public string Id() =>
        Kind switch
        {
            JsonValueKind.String => Text(),
            JsonValueKind.Number => NumberAsId(element.GetRawText()),
            JsonValueKind.True => "true",
            JsonValueKind.False => "false",
            JsonValueKind.Null => "",
            _ => throw Mistake("must be an id: a string, a number, true or false."),
        };

    /// <summary>A number as it was written; null stands for an empty cell.</summary>
    public string NumberText() =>
        Kind == JsonValueKind.Number ? element.GetRawText()
        : Kind == JsonValueKind.Null ? ""
        : throw Mistake("must be a number.");

    public long Integer(long least, long most) =>
        Kind == JsonValueKind.Number && element.TryGetInt64(out long number) && number >= least && number <= most
            ? number
            : throw Mistake($"must be a whole number from {least} to {most}.");

    public bool Flag() =>
        Kind is JsonValueKind.True or JsonValueKind.False ? element.GetBoolean() : throw Mistake("must be true or false.");

    public string Key() => IdText.Normalize(Id()).ToString();

    public string Text()
    {
        try
        {
            return element.GetString() ?? "";
        }
        catch (InvalidOperationException)
        {
            throw Mistake("must be a string of valid Unicode text.");
        }
    }

    /// <summary>Digits are kept as they are written, unless the client has evidently held them in a float.</summary>
    private string NumberAsId(string number)
    {
        if (!number.AsSpan().ContainsAny('e', 'E') && !number.EndsWith(".0", StringComparison.Ordinal))
        {
            return number;
        }

        return FloatId.Of(number, isSingle: false)
            ?? throw Mistake(
                "is a float too large to hold an id exactly. Send the id as a string, or as a whole number with all its digits."
            );
    }
}
