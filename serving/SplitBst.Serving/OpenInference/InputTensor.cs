using System.Buffers.Binary;
using System.Globalization;
using System.Text.Json;
using SplitBst.Serving.Api;
using SplitBst.Serving.Hosting;

namespace SplitBst.Serving.OpenInference;

/// <summary>One input of an inference request, [rows] or [rows, width], with every element as text.</summary>
internal sealed record InputTensor(string Name, int Rows, int Width, string Datatype, string[] Elements)
{
    /// <summary>The size of an element; 0 where it varies.</summary>
    private static readonly Dictionary<string, int> Datatypes = new()
    {
        ["BYTES"] = 0,
        ["INT64"] = 8,
        ["INT32"] = 4,
        ["FP32"] = 4,
        ["FP64"] = 8,
    };

    /// <param name="input">Its entry in the request's JSON.</param>
    /// <param name="binary">What follows the JSON; the tensor takes its share from the front.</param>
    /// <param name="limits">On rows and width.</param>
    public static InputTensor Read(JsonValueAt input, ref ByteReader binary, Limits limits)
    {
        string name = input.Required("name").Text(),
            datatype = input.Required("datatype").Text();
        JsonValueAt[] shape = input.Required("shape").Items(2);
        if (shape.Length == 0 || !Datatypes.TryGetValue(datatype, out int size))
        {
            throw input.Mistake(
                $"must have the shape [rows] or [rows, length], and one of the datatypes {string.Join(", ", Datatypes.Keys)}."
            );
        }

        int rows = (int)shape[0].Integer(0, limits.Rows),
            width = shape.Length == 1 ? 1 : (int)shape[1].Integer(0, limits.History);
        string[] elements = input.Optional("parameters")?.Optional("binary_data_size") is { } bytes
            ? FromBinary(new ByteReader(binary.Take(bytes.Integer(0, int.MaxValue)), $"The binary data of {input.Place}"), datatype, size)
            :
            [
                .. Flatten(input.Required("data"))
                    .Select(element => datatype.StartsWith("FP", StringComparison.Ordinal) ? element.NumberText() : element.Id()),
            ];
        return elements.Length == (long)rows * width
            ? new InputTensor(name, rows, width, datatype, elements)
            : throw input.Mistake($"has {elements.Length} elements, but its shape calls for {(long)rows * width}.");
    }

    private static IEnumerable<JsonValueAt> Flatten(JsonValueAt data) =>
        data.Items(int.MaxValue).SelectMany(item => item.Kind == JsonValueKind.Array ? item.Items(int.MaxValue) : [item]);

    private static string[] FromBinary(ByteReader reader, string datatype, int size)
    {
        List<string> elements = [];
        while (reader.Left > 0)
        {
            elements.Add(
                datatype switch
                {
                    "INT64" => BinaryPrimitives.ReadInt64LittleEndian(reader.Take(size)).ToString(CultureInfo.InvariantCulture),
                    "INT32" => BinaryPrimitives.ReadInt32LittleEndian(reader.Take(size)).ToString(CultureInfo.InvariantCulture),
                    "FP32" => BinaryPrimitives.ReadSingleLittleEndian(reader.Take(size)).ToString(CultureInfo.InvariantCulture),
                    "FP64" => BinaryPrimitives.ReadDoubleLittleEndian(reader.Take(size)).ToString(CultureInfo.InvariantCulture),
                    _ => reader.Text(),
                }
            );
        }

        return [.. elements];
    }
}
