using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Logging;
using SplitBst.Core;
using SplitBst.Core.Cells;
using SplitBst.Core.Features;
using SplitBst.Core.Features.Spellings;
using SplitBst.Serving.Api;
using SplitBst.Serving.Diagnostics;
using SplitBst.Serving.Scoring;
using StackExchange.Redis;

namespace SplitBst.Serving.Features;

/// <summary>Looks a batch of keys up in Redis, in one pipelined round trip. A key is absent only if the table is whole.</summary>
internal sealed class RedisFeatures : IFeatureSource
{
    private static readonly TimeSpan WarningInterval = TimeSpan.FromSeconds(10);

    private readonly RedisStore _store;
    private readonly RedisWatch _watch;
    private readonly string _party;
    private readonly TimeSpan _deadline;
    private readonly ILogger _logger;
    private readonly TimeProvider _clock;
    private long? _warnedAt;

    public RedisFeatures(string url, string party, TimeSpan deadline, ILogger logger, TimeProvider clock)
    {
        (_party, _deadline, _logger, _clock) = (party, deadline, logger, clock);
        _store = new RedisStore(url, party, deadline);
        _watch = new RedisWatch(_store, clock);
        UnicodeText.WarmUp();
    }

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
        RedisValue[] columns = [.. model.Encoder.ColumnNames.Select(column => (RedisValue)column)];
        RedisValue[][] rows = await LookUpAsync(columns, keys);
        keys = await TryOtherSpellingsAsync(columns, keys, rows);
        var batch = new FeatureBatch(model.Encoder, keys.Count);
        bool[] found = Array.ConvertAll(rows, IsFound);
        List<string> faults = [];
        foreach (RedisValue[] cells in rows.Where(IsFound))
        {
            if (TryAdd(cells, batch, model.Encoder) is { } fault)
            {
                faults.Add(fault);
            }
        }

        if (faults.Count > 0)
        {
            throw BrokenRow(faults[0], isEveryKey: faults.Count == keys.Count);
        }

        return model.Embed(batch, keys, found);
    }

    public string? ExampleKey(PartyModel model) => null;

    public void Dispose() => _store.Dispose();

    private static bool IsFound(RedisValue[] cells) => Array.Exists(cells, cell => !cell.IsNull);

    /// <returns>What is wrong with the row, or null.</returns>
    private static string? TryAdd(RedisValue[] cells, FeatureBatch batch, FeatureEncoder encoder)
    {
        int lacking = Array.FindIndex(cells, cell => cell.IsNull);
        if (lacking >= 0)
        {
            return $"lacks the column '{encoder.Columns[lacking].Name}'";
        }

        try
        {
            batch.Add(new TextRow(Array.ConvertAll(cells, cell => cell.ToString()), CellFormat.Plain));
            return null;
        }
        catch (InputException)
        {
            // Its message would show the value.
            return "holds a number, time or list that cannot be read";
        }
    }

    private RequestException Unavailable(string fault)
    {
        if (IsTimeToWarn())
        {
            _logger.RedisFailed(_store.Place, fault);
        }

        return new RequestException(StatusCodes.Status503ServiceUnavailable, $"{_party}'s Redis {fault}");
    }

    /// <summary>Not a 5xx, so that one bad row does not open the label party's circuit for every other key.</summary>
    private RequestException BrokenRow(string fault, bool isEveryKey = false)
    {
        if (IsTimeToWarn())
        {
            _logger.BrokenRedisRow(fault);
        }

        return new RequestException(
            StatusCodes.Status424FailedDependency,
            $"A row in {_party}'s Redis is broken; its log says how. Run 'splitbst load-features' with this run's bundle."
        )
        {
            IsForEveryKey = isEveryKey,
        };
    }

    private bool IsTimeToWarn()
    {
        if (_warnedAt is long warnedAt && _clock.GetElapsedTime(warnedAt) <= WarningInterval)
        {
            return false;
        }

        _warnedAt = _clock.GetTimestamp();
        return true;
    }

    /// <summary>Fills in the rows that are stored under another spelling of their key.</summary>
    /// <returns>The keys as they are stored, so that a row has the same noise however it is asked for.</returns>
    private async ValueTask<IReadOnlyList<string>> TryOtherSpellingsAsync(
        RedisValue[] columns,
        IReadOnlyList<string> keys,
        RedisValue[][] rows
    )
    {
        List<(int Place, string Key)> others = [];
        for (int place = 0; place < rows.Length; place++)
        {
            if (!IsFound(rows[place]))
            {
                others.AddRange(Spelling.OthersOf(keys[place]).Select(other => (place, other)));
            }
        }

        if (others.Count == 0)
        {
            return keys;
        }

        string[] stored = [.. keys];
        foreach (
            ((int place, string key), RedisValue[] cells) in others.Zip(await LookUpAsync(columns, [.. others.Select(other => other.Key)]))
        )
        {
            if (IsFound(cells) && !IsFound(rows[place]))
            {
                (stored[place], rows[place]) = (key, cells);
            }
        }

        return stored;
    }

    private async Task<RedisValue[][]> LookUpAsync(RedisValue[] columns, IReadOnlyList<string> keys)
    {
        try
        {
            return await ReadRowsAsync(columns, keys).WaitAsync(_deadline);
        }
        catch (RedisServerException error) when (RedisFault.CodeOf(error) == "WRONGTYPE")
        {
            throw BrokenRow("is not a hash");
        }
        catch (Exception error) when (RedisStore.IsFailure(error))
        {
            throw Unavailable(_store.Diagnose(error));
        }
    }

    private async Task<RedisValue[][]> ReadRowsAsync(RedisValue[] columns, IReadOnlyList<string> keys)
    {
        IBatch pipeline = _store.Database.CreateBatch();
        Task<bool> isLoaded = pipeline.KeyExistsAsync(_store.Marker);
        Task<RedisValue[][]> reading = Task.WhenAll(keys.Select(key => pipeline.HashGetAsync(_store.RowKey(key), columns)));
        pipeline.Execute();
        await Task.WhenAll(isLoaded, reading);
        if (!await isLoaded)
        {
            throw Unavailable(RedisWatch.NoTable);
        }

        RedisValue[][] rows = await reading;
        // A row that was found needs no proof. A call without keys asks whether the service is ready.
        if ((rows.Length == 0 || !Array.TrueForAll(rows, IsFound)) && await _watch.FindLossAsync() is { } loss)
        {
            throw Unavailable(loss);
        }

        return rows;
    }
}
