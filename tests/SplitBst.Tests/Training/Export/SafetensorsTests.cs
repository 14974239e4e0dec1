using System.Text.Json.Nodes;

namespace SplitBst.Tests.Training.Export;

public sealed class SafetensorsTests
{
    [Fact]
    public void A_finished_run_keeps_each_partys_weights_by_name_and_serves_without_them()
    {
        using var shop = new Shop(rows: 500);
        string runId = shop.Train().RunId;
        float[] scores = shop.Scores();

        foreach ((string party, string graph) in new[] { ("alice", "base"), ("alice", "fuse"), ("bob", "base") })
        {
            byte[] file = File.ReadAllBytes(shop.Folder[$"model/{party}/weights.safetensors"]);
            int start = 8 + (int)BitConverter.ToInt64(file);
            JsonObject header = JsonNode.Parse(file.AsSpan(8..start))!.AsObject();
            var exported = Onnx
                .ModelProto.Parser.ParseFrom(File.ReadAllBytes(shop.Folder[$"model/{party}/{graph}.onnx"]))
                .Graph.Initializer.ToLookup(weight => weight.Name[1..weight.Name.LastIndexOf(':')]);
            var stored = header.Where(entry => entry.Key.StartsWith($"{graph}.", StringComparison.Ordinal)).ToArray();

            Assert.Equal((runId, 0), ((string)header["__metadata__"]!["run_id"]!, start % 8));
            Assert.Equal(file.Length - start, (int)header.Last().Value!["data_offsets"]![1]!);
            Assert.InRange(stored.Length, 2, 100);
            Assert.All(stored, entry =>
            {
                Onnx.TensorProto weight = exported[entry.Key[(graph.Length + 1)..]].First();
                JsonNode offsets = entry.Value!["data_offsets"]!;
                Assert.Equal(weight.Dims, entry.Value["shape"]!.AsArray().Select(size => (long)size!));
                Assert.Equal(weight.RawData.ToByteArray(), file[(start + (int)offsets[0]!)..(start + (int)offsets[1]!)]);
            });
        }

        File.Delete(shop.Folder["model/alice/weights.safetensors"]);
        File.Delete(shop.Folder["model/bob/weights.safetensors"]);
        Assert.Equal(scores, shop.Scores());
    }
}
