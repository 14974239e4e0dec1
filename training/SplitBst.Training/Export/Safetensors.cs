using System.Buffers.Binary;
using System.Runtime.InteropServices;
using System.Text.Json;
using System.Text.Json.Nodes;
using SplitBst.Training.Model;

namespace SplitBst.Training.Export;

/// <summary>Weights by name in the safetensors format: the length of a JSON header in 8 bytes, the header, and then the values.</summary>
internal static class Safetensors
{
    private const int Alignment = 8;

    /// <param name="runId">For the metadata.</param>
    /// <param name="models">Each model's weights, whose names begin with the model's.</param>
    public static byte[] Of(string runId, params IEnumerable<(string Model, IReadOnlyList<Parameter> Weights)> models)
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
        byte[] file = new byte[sizeof(long) + padded + size];
        BinaryPrimitives.WriteInt64LittleEndian(file, padded);
        file.AsSpan(sizeof(long), padded).Fill((byte)' ');
        json.CopyTo(file, sizeof(long));
        Span<float> rest = MemoryMarshal.Cast<byte, float>(file.AsSpan(sizeof(long) + padded));
        foreach (Parameter weight in stored)
        {
            weight.Values.AsSpan().CopyTo(rest);
            rest = rest[weight.Values.Count..];
        }

        return file;
    }

    /// <summary>Reads what <see cref="Of"/> wrote. The values stay in the file's bytes.</summary>
    public static Dictionary<string, (long[] Shape, ReadOnlyMemory<byte> Values)> Read(byte[] file)
    {
        int start = sizeof(long) + (int)BinaryPrimitives.ReadInt64LittleEndian(file);
        return JsonNode
            .Parse(file.AsSpan(sizeof(long)..start))!
            .AsObject()
            .Where(entry => entry.Value!["shape"] is not null)
            .ToDictionary(
                entry => entry.Key,
                entry => (entry.Value!["shape"].Deserialize<long[]>()!, ValuesAt(entry.Value["data_offsets"].Deserialize<int[]>()!))
            );

        ReadOnlyMemory<byte> ValuesAt(int[] offsets) => file.AsMemory((start + offsets[0])..(start + offsets[1]));
    }
}
