using System.Globalization;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Text.Json;
using SplitBst.Core.Text;
using SplitBst.Serving.Api;
using SplitBst.Serving.Settings;

namespace SplitBst.Serving.OpenInference;

/// <summary>One input of an inference request, [rows] or [rows, width], with every element as text.</summary>
internal sealed record InputTensor(string Name, int Rows, int Width, string Datatype, string[] Elements)
{
    private static readonly Dictionary<string, ElementReader> Datatypes = new()
    {
        ["BYTES"] = (ref reader) => reader.Text(),
        ["BOOL"] = (ref reader) => reader.Take(1)[0] == 0 ? "false" : "true",
        ["INT8"] = ReadNumber<sbyte>,
        ["INT16"] = ReadNumber<short>,
        ["INT32"] = ReadNumber<int>,
        ["INT64"] = ReadNumber<long>,
        ["UINT8"] = ReadNumber<byte>,
        ["UINT16"] = ReadNumber<ushort>,
        ["UINT32"] = ReadNumber<uint>,
        ["UINT64"] = ReadNumber<ulong>,
        ["FP32"] = ReadNumber<float>,
        ["FP64"] = ReadNumber<double>,
    };

    private delegate string ElementReader(ref ByteReader reader);

    /// <param name="input">Its entry in the request's JSON.</param>
    /// <param name="binary">What follows the JSON; the tensor takes its share from the front.</param>
    /// <param name="limits">On rows and width.</param>
    public static InputTensor Read(JsonValueAt input, ref ByteReader binary, Limits limits)
    {
        string name = input.Required("name").Text(),
            datatype = input.Required("datatype").Text();
        JsonValueAt[] shape = input.Required("shape").Items(2);
        if (shape.Length == 0 || !Datatypes.TryGetValue(datatype, out ElementReader? readElement))
        {
            throw input.Mistake(
                $"must have the shape [rows] or [rows, length], and one of the datatypes {string.Join(", ", Datatypes.Keys)}."
            );
        }

        int rows = (int)shape[0].Integer(0, limits.Rows),
            width = shape.Length == 1 ? 1 : (int)shape[1].Integer(0, limits.History);
        string[] elements = input.Optional("parameters")?.Optional("binary_data_size") is { } bytes
            ? FromBinary(new ByteReader(binary.Take(bytes.Integer(0, int.MaxValue)), $"The binary data of {input.Place}"), readElement)
            : [.. Flatten(input.Required("data")).Select(element => FromJson(element, datatype))];
        return elements.Length == (long)rows * width
            ? new InputTensor(name, rows, width, datatype, elements)
            : throw input.Mistake($"has {elements.Length} elements, but its shape calls for {(long)rows * width}.");
    }

    /// <summary>The tensor with its floats spelled as ids are.</summary>
    public InputTensor AsIds()
    {
        if (Datatype is not ("FP32" or "FP64"))
        {
            return this;
        }

        string[] ids = new string[Elements.Length];
        for (int at = 0; at < ids.Length; at++)
        {
            ids[at] = Elements[at].Length == 0 ? "" : FloatId.Of(Elements[at], isSingle: Datatype == "FP32") ?? throw TooLarge(at);
        }

        return this with
        {
            Elements = ids,
        };
    }

    private static IEnumerable<JsonValueAt> Flatten(JsonValueAt data) =>
        data.Items(int.MaxValue).SelectMany(item => item.Kind == JsonValueKind.Array ? item.Items(int.MaxValue) : [item]);

    private static string FromJson(JsonValueAt element, string datatype)
    {
        if (datatype is "FP32" or "FP64")
        {
            return element.NumberText();
        }

        string text = element.Id();
        if (datatype == "BOOL")
        {
            return text switch
            {
                "true" or "1" => "true",
                "false" or "0" => "false",
                "" => "",
                _ => throw element.Mistake("must be true or false, as its datatype is BOOL."),
            };
        }

        return datatype != "BYTES" && element.Kind == JsonValueKind.Number && text.Contains('.', StringComparison.Ordinal)
            ? throw element.Mistake($"must be a whole number, as its datatype is {datatype}. Send decimals as FP64.")
            : text;
    }

    private static string[] FromBinary(ByteReader reader, ElementReader readElement)
    {
        List<string> elements = [];
        while (reader.Left > 0)
        {
            elements.Add(readElement(ref reader));
        }

        return [.. elements];
    }

    private static string ReadNumber<T>(ref ByteReader reader)
        where T : unmanaged, IFormattable =>
        MemoryMarshal.Read<T>(reader.Take(Unsafe.SizeOf<T>())).ToString(null, CultureInfo.InvariantCulture);

    private RequestException TooLarge(int element) =>
        RequestException.Bad(
            $"Row {element / Width} of the input {Wording.Quote(Name)} has an id too large for {Datatype} to hold exactly. Send it as BYTES or INT64."
        );
}
