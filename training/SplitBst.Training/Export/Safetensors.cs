using System.Buffers.Binary;
using System.Text.Json;
using System.Text.Json.Nodes;
using SplitBst.Core.Bundles;
using SplitBst.Core.Storage;
using SplitBst.Training.Model;

namespace SplitBst.Training.Export;

/// <summary>Weights by name in the safetensors format: the length of a JSON header in 8 bytes, the header, and then the values.</summary>
internal static class Safetensors
{
    private const int Alignment = 8;

    /// <param name="runId">For the metadata.</param>
    /// <param name="models">Each model's weights, whose names begin with the model's.</param>
    public static BundleFile Of(string runId, params IEnumerable<(string Model, IReadOnlyList<Parameter> Weights)> models)
    {
        var header = new JsonObject { ["__metadata__"] = new JsonObject { ["run_id"] = runId } };
        List<Parameter> stored = [];
        long size = 0;
        foreach ((string model, IReadOnlyList<Parameter> weights) in models)
        {
            foreach (Parameter weight in weights)
            {
                long end = size + (sizeof(float) * weight.Size);
                header[$"{model}.{weight.Name}"] = new JsonObject
                {
                    ["dtype"] = "F32",
                    ["shape"] = JsonSerializer.SerializeToNode(weight.Shape),
                    ["data_offsets"] = new JsonArray(size, end),
                };
                stored.Add(weight);
                size = end;
            }
        }

        // The header is padded with spaces, so that the values can be mapped in place.
        byte[] json = JsonSerializer.SerializeToUtf8Bytes(header);
        int padded = (json.Length + Alignment - 1) / Alignment * Alignment;
        byte[] start = new byte[sizeof(long) + padded];
        BinaryPrimitives.WriteInt64LittleEndian(start, padded);
        start.AsSpan(sizeof(long)).Fill((byte)' ');
        json.CopyTo(start, sizeof(long));
        return new BundleFile(file =>
        {
            file.Write(start);
            foreach (Parameter weight in stored)
            {
                Blocks.Each(weight.Values.AsSpan(), block => file.Write(block));
            }
        });
    }

    /// <summary>Reads what <see cref="Of"/> wrote, whose values follow in the header's order.</summary>
    public static Dictionary<string, (long[] Shape, float[] Values)> Read(string path)
    {
        using var reader = new BinaryReader(File.OpenRead(path));
        Dictionary<string, (long[], float[])> weights = [];
        foreach ((string name, JsonNode? entry) in JsonNode.Parse(reader.ReadBytes((int)reader.ReadInt64()))!.AsObject())
        {
            if (entry!["shape"]?.Deserialize<long[]>() is { } shape)
            {
                float[] values = new float[shape.Aggregate(1L, (count, axis) => count * axis)];
                Blocks.Each<float>(values, reader.BaseStream.ReadExactly);
                weights[name] = (shape, values);
            }
        }

        return weights;
    }
}
