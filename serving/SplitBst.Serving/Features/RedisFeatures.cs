using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Logging;
using SplitBst.Core;
using SplitBst.Core.Cells;
using SplitBst.Core.Features;
using SplitBst.Serving.Api;
using SplitBst.Serving.Hosting;
using SplitBst.Serving.Scoring;
using StackExchange.Redis;

namespace SplitBst.Serving.Features;

/// <summary>Looks a batch of keys up in Redis, in one pipelined round trip.</summary>
internal sealed class RedisFeatures(string url, string party, TimeSpan deadline, ILogger logger) : IFeatureSource
{
    private readonly RedisStore _store = new(url, party, deadline);
    private long _nextWarning;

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
        RedisValue[][] rows = await LookUpAsync([.. model.Encoder.ColumnNames.Select(column => (RedisValue)column)], keys);
        var batch = new FeatureBatch(model.Encoder, keys.Count);
        bool[] found = Array.ConvertAll(rows, cells => cells.Any(cell => !cell.IsNull));
        foreach (RedisValue[] cells in rows.Where((_, key) => found[key]))
        {
            try
            {
                batch.Add(
                    Array.FindIndex(cells, cell => cell.IsNull) is >= 0 and int lacking
                        ? throw BrokenRow($"lacks the column '{model.Encoder.Columns[lacking].Name}'")
                        : new TextRow(Array.ConvertAll(cells, cell => cell.ToString()), CellFormat.Plain)
                );
            }
            catch (InputException)
            {
                // Its message would show the value.
                throw BrokenRow("holds a number, time or list that cannot be read");
            }
        }

        return model.Embed(batch, keys, found);
    }

    public string? ExampleKey(PartyModel model) => null;

    public void Dispose() => _store.Dispose();

    private static RequestException Unavailable(string message) => new(StatusCodes.Status503ServiceUnavailable, message);

    /// <summary>Not a 5xx, so that one bad row does not open the label party's circuit for every other key.</summary>
    private RequestException BrokenRow(string fault)
    {
        if (Environment.TickCount64 > _nextWarning)
        {
            _nextWarning = Environment.TickCount64 + 10_000;
            logger.BrokenRedisRow(fault);
        }

        return new RequestException(
            StatusCodes.Status424FailedDependency,
            $"A row in {party}'s Redis is broken; its log says how. Run 'splitbst load-features' with this run's bundle."
        );
    }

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
        catch (RedisServerException error) when (error.Message.StartsWith("WRONGTYPE", StringComparison.Ordinal))
        {
            throw BrokenRow("is not a hash");
        }
        catch (Exception error) when (error is RedisException or TimeoutException)
        {
            throw Unavailable(
                $"{party}'s Redis gave no answer ({error.GetType().Name}). Check that it runs, and the address and password in --features."
            );
        }
    }
}
