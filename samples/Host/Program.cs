// Two organisations' own ASP.NET applications, each with its party's service inside, and one prediction through them.
// Its argument is the folder that 'splitbst demo --out' writes.
using System.Security.Cryptography;
using System.Text.Json.Nodes;
using SplitBst.Serving.Hosting;

string model = args[0];
string apiKey = RandomNumberGenerator.GetHexString(32);

// The partner takes its options from configuration, as it would from appsettings.json.
WebApplicationBuilder bobBuilder = CreateBuilder();
bobBuilder.Configuration["SplitBst:Bundle"] = Path.Combine(model, "bob");
bobBuilder.Configuration["SplitBst:Features"] = Path.Combine(model, "data", "bob", "customers.csv");
bobBuilder.Services.AddSplitBst(bobBuilder.Configuration.GetSection("SplitBst"));
await using WebApplication bob = bobBuilder.Build();
bob.MapSplitBst("/partner");
await bob.StartAsync();

// The label party sets them in code, and has routes of its own.
WebApplicationBuilder aliceBuilder = CreateBuilder();
aliceBuilder.Services.AddSplitBst(options =>
{
    options.Bundle = Path.Combine(model, "alice");
    options.Peers["bob"] = $"{bob.Urls.First()}/partner";
    options.ApiKeys = apiKey;
});
await using WebApplication alice = aliceBuilder.Build();
alice.MapGet("/", () => "The shop. Its recommender is at /recommender/swagger.");
alice.MapSplitBst("/recommender");
await alice.StartAsync();

using var client = new HttpClient(new SocketsHttpHandler { UseProxy = false });
client.DefaultRequestHeaders.Authorization = new("Bearer", apiKey);
var row = new
{
    customer_id = "customer-1",
    item_id = "item-1",
    viewed_item_ids = new List<string> { "item-2" },
};
using HttpResponseMessage response = await client.PostAsJsonAsync(
    $"{alice.Urls.First()}/recommender/v1/predict",
    new { rows = new[] { row } }
);
JsonNode? reply = await response.EnsureSuccessStatusCode().Content.ReadFromJsonAsync<JsonNode>();
Console.WriteLine($"score {reply!["predictions"]![0]!["score"]}");

await alice.StopAsync();
await bob.StopAsync();

static WebApplicationBuilder CreateBuilder()
{
    WebApplicationBuilder builder = WebApplication.CreateBuilder();
    builder.WebHost.UseUrls("http://127.0.0.1:0");
    builder.Logging.AddFilter("Microsoft", LogLevel.Warning);
    return builder;
}
