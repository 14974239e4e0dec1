// Scores one row with the demo's three graphs and ONNX Runtime alone. Its argument is the demo's --out folder.
using System.Runtime.InteropServices;
using System.Text.Json.Nodes;
using Microsoft.ML.OnnxRuntime;
using Microsoft.ML.OnnxRuntime.Tensors;

// ONNX Runtime reports to its vendor unless this is set when it starts. Outside Windows, only setenv reaches native code.
Environment.SetEnvironmentVariable("ORT_DISABLE_TELEMETRY", "1");
if (!OperatingSystem.IsWindows())
{
    _ = Libc.SetEnv("ORT_DISABLE_TELEMETRY", "1", overwrite: 1);
}

OrtEnv.Instance().DisableTelemetryEvents();

DenseTensor<float> alice = Run(
    "alice/base.onnx",
    new()
    {
        ["customer_id"] = Ids("alice", "customer_id", [1], "customer-1"),
        ["item_id"] = Ids("alice", "item_id", [1], "item-7"),
        ["viewed_item_ids"] = Ids("alice", "item_id", [1, 4], null, null, "item-2", "item-9"),
    }
);
DenseTensor<float> bob = Run(
    "bob/base.onnx",
    new() { ["segment"] = Ids("bob", "segment", [1], "students"), ["plan"] = Ids("bob", "plan", [1], "plan-basic") }
);
DenseTensor<float> present = new([1]) { [0] = 1 };
Console.WriteLine(
    Run(
        "alice/fuse.onnx",
        new()
        {
            ["alice_cut_layer"] = alice,
            ["bob_cut_layer"] = bob,
            ["bob_present"] = present,
        }
    )[0]
);

// 0 pads a history at its front, 1 is any unknown value, and the listed values start at 2.
DenseTensor<long> Ids(string party, string table, int[] shape, params string?[] values)
{
    JsonNode vocabularies = JsonNode.Parse(File.ReadAllText(Path.Combine(args[0], party, "vocabularies.json")))!;
    List<string?> known = [.. vocabularies[table]!["values"]!.AsArray().Select(value => (string?)value)];
    return new(Array.ConvertAll(values, value => value is null ? 0L : known.IndexOf(value) + 2), shape);
}

DenseTensor<float> Run(string graph, Dictionary<string, TensorBase> inputs)
{
    using var session = new InferenceSession(Path.Combine(args[0], graph));
    using var outputs = session.Run([
        .. inputs.Select(input =>
            input.Value is Tensor<long> ids
                ? NamedOnnxValue.CreateFromTensor(input.Key, ids)
                : NamedOnnxValue.CreateFromTensor(input.Key, (Tensor<float>)input.Value)
        ),
    ]);
    return outputs[0].AsTensor<float>().ToDenseTensor();
}

internal static partial class Libc
{
    [LibraryImport("libc", EntryPoint = "setenv", StringMarshalling = StringMarshalling.Utf8)]
    public static partial int SetEnv(string name, string value, int overwrite);
}
