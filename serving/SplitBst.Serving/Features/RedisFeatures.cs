using Microsoft.AspNetCore.Http;
using SplitBst.Core.Features;
using SplitBst.Serving.Api;
using SplitBst.Serving.Scoring;
using StackExchange.Redis;

namespace SplitBst.Serving.Features;

/// <summary>Looks a batch of keys up in Redis, in one pipelined round trip.</summary>
internal sealed class RedisFeatures(string url, string party, TimeSpan deadline) : IFeatureSource
{
    private readonly RedisStore _store = new(url, party, deadline);

    public void Prepare(PartyModel model)
    {
        // Rows are encoded as they are read, so any run can use them.
    }

    public void Refresh(IEnumerable<PartyModel> models)
    {
        // Every look-up reads the present rows.
    }

    public async ValueTask<PartnerReply> EmbedAsync(PartyModel model, IReadOnlyList<string> keys)
    {
        RedisValue[][] rows = await LookUpAsync([.. model.Encoder.Columns.Select(column => (RedisValue)column)], keys);
        var batch = new FeatureBatch(model.Encoder, keys.Count);
        bool[] found = Array.ConvertAll(rows, cells => cells.Any(cell => !cell.IsNull));
        foreach (RedisValue[] cells in rows.Where((_, key) => found[key]))
        {
            batch.Add(cells.Any(cell => cell.IsNull)
                ? throw Unavailable("A row in Redis lacks a column that the model reads. Run 'splitbst load-features' with this run's bundle.")
                : new TextRow(Array.ConvertAll(cells, cell => cell.ToString())));
        }

        return model.Embed(batch, found);
    }

    public string? ExampleKey(PartyModel model) => null;

    public void Dispose() => _store.Dispose();

    private static RequestException Unavailable(string message) => new(StatusCodes.Status503ServiceUnavailable, message);

    private async Task<RedisValue[][]> LookUpAsync(RedisValue[] columns, IReadOnlyList<string> keys)
    {
        try
        {
            IBatch pipeline = _store.Database.CreateBatch();
            Task<bool> isLoaded = pipeline.KeyExistsAsync(_store.Marker);
            Task<RedisValue[][]> rows = Task.WhenAll(keys.Select(key => pipeline.HashGetAsync(_store.RowKey(key), columns)));
            pipeline.Execute();
            await Task.WhenAll(isLoaded, rows).WaitAsync(deadline);
            return await isLoaded ? await rows : throw Unavailable($"Redis holds no table for {party}. Run 'splitbst load-features'.");
        }
        catch (Exception error) when (error is RedisException or TimeoutException)
        {
            throw Unavailable($"{party}'s Redis gave no answer ({error.GetType().Name}). Check that it runs, and the address and password in --features.");
        }
    }
}
