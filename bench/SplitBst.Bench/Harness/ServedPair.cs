namespace SplitBst.Bench.Harness;

/// <summary>A recipe's model, trained for one epoch and served by two <c>splitbst-serve</c> processes.</summary>
internal sealed class ServedPair : IDisposable
{
    public ServedPair(Workbench bench, string recipe)
    {
        string model = ModelOf(bench, recipe);
        Bob = bench.Start($"{model}/bob --urls http://127.0.0.1:0 --features {recipe}/bob/users.csv", "splitbst-serve");
        Alice = bench.Start($"{model}/alice --urls http://127.0.0.1:0 --peer bob={Bob.Address}", "splitbst-serve");
    }

    public Child Alice { get; }

    public Child Bob { get; }

    public static string ModelOf(Workbench bench, string recipe)
    {
        if (!Directory.Exists(bench[$"{recipe}-model"]))
        {
            using Child training = bench.Start($"train {bench.Prepared(recipe)} --out {recipe}-model --set training.epochs=1").Finish();
        }

        return $"{recipe}-model";
    }

    /// <summary>The example request of a route, from the service's own OpenAPI document.</summary>
    public System.Text.Json.Nodes.JsonNode Example(string route)
    {
        using var http = new HttpClient(new SocketsHttpHandler { UseProxy = false });
        string document = http.GetStringAsync($"{Alice.Address}/openapi/v1.json").GetAwaiter().GetResult();
        return System.Text.Json.Nodes.JsonNode.Parse(document)!["paths"]![route]!["post"]!["requestBody"]!["content"]!["application/json"]![
            "example"
        ]!;
    }

    public void Dispose()
    {
        Alice.Dispose();
        Bob.Dispose();
    }
}
