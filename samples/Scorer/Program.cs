// Scores and ranks rows in memory, with no web host at the label party.
// Its argument is the folder that 'splitbst demo --out' writes.
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using SplitBst.Serving.Hosting;
using SplitBst.Serving.Label;
using SplitBst.Serving.Settings;

string model = args[0];
await using WebApplication bob = await StartPartnerAsync();

var options = new SplitBstOptions { Bundle = Path.Combine(model, "alice"), Peers = { ["bob"] = bob.Urls.First() } };
await using Scorer scorer = await Scorer.StartAsync(options);

string[] viewed = ["item-2", "item-3"];
PredictResult predicted = await scorer.PredictAsync([
    new
    {
        customer_id = "customer-1",
        item_id = "item-1",
        viewed_item_ids = viewed,
    },
]);
Console.WriteLine(FormattableString.Invariant($"score {predicted.Predictions[0].Score:F3} from run {predicted.ModelVersion}"));

var context = new Dictionary<string, object> { ["customer_id"] = "customer-1", ["viewed_item_ids"] = viewed };
RankResult ranked = await scorer.RankAsync(context, ["item-1", "item-4", "item-5"], top: 2);
foreach (RankedItem item in ranked.Items)
{
    Console.WriteLine(FormattableString.Invariant($"{item.Candidate}: score {item.Score:F3}"));
}

// Stands in for the service that the other organisation runs.
async Task<WebApplication> StartPartnerAsync()
{
    WebApplicationBuilder builder = WebApplication.CreateEmptyBuilder(new WebApplicationOptions());
    builder.WebHost.UseKestrel().UseUrls("http://127.0.0.1:0");
    builder.Services.AddSplitBst(partner =>
    {
        partner.Bundle = Path.Combine(model, "bob");
        partner.Features = Path.Combine(model, "data", "bob", "customers.csv");
    });
    WebApplication app = builder.Build();
    app.MapSplitBst();
    await app.StartAsync();
    return app;
}
