using System.Globalization;
using SplitBst.Core;
using SplitBst.Core.Bundles;
using SplitBst.Core.Cells;
using SplitBst.Core.Events;
using SplitBst.Core.Features;
using SplitBst.Core.Features.Codecs;
using SplitBst.Core.Tables;
using StackExchange.Redis;

namespace SplitBst.Serving.Features;

/// <summary>Copies a partner's table or log into Redis. The whole file is checked before anything is written.</summary>
internal static class RedisLoader
{
    /// <returns>How many rows were written, and how many that the table lacks were removed.</returns>
    public static async Task<(int Written, int Removed)> LoadAsync(
        Bundle bundle,
        string path,
        CellFormat format,
        string? keyColumn,
        string url,
        bool replace,
        Action<string> warn,
        CancellationToken stop
    )
    {
        if (bundle.Manifest.Label is not null)
        {
            throw new InputException(
                $"{bundle.Folder} is the label party's bundle, whose features come in each request. Give a partner's bundle."
            );
        }

        format = format.Or(bundle.Manifest.Format);
        KeySpec key = KeyedTable.KeyOf(bundle.Manifest, keyColumn);
        (IReadOnlyList<string> keys, IEnumerable<RowWrite> rows, IEnumerable<string> warnings) = bundle.Manifest.Log is null
            ? ReadTable(bundle.ReadEncoder(), path, key, format)
            : ReadLog(bundle.Manifest, path, key, format, replace);
        foreach (string warning in warnings)
        {
            warn(warning);
        }
        using var store = new RedisStore(url, bundle.Manifest.Party, TimeSpan.FromSeconds(30));
        try
        {
            return (keys.Count, await new RedisWriter(store, warn, stop).WriteAsync(rows, keys, replace));
        }
        catch (Exception error) when (RedisStore.IsFailure(error))
        {
            throw new InputException($"{store.Place} {store.Diagnose(error)} Loading again is safe.", error);
        }
    }

    private static Source ReadTable(FeatureEncoder encoder, string path, KeySpec key, CellFormat format)
    {
        string[] columns = [.. encoder.ColumnNames, .. key.Columns];
        int[] ids = new int[encoder.Width];
        var tally = new ValueTally();
        KeyIndex index = KeyedTable.Read(path, encoder, key, format, table => encoder.Encode(table, ids, tally));
        return new Source(index.Keys, Rows(), index.Warnings().Concat(tally.Warnings(path)));

        IEnumerable<RowWrite> Rows()
        {
            using var table = new TableReader(path, columns, format);
            int next = 0;
            while (table.Read())
            {
                // The index numbers the rows that it kept, in their order.
                if (index.RowOf(key.Read(table, encoder.Columns.Count)) == next)
                {
                    HashEntry[] cells =
                    [
                        .. encoder.Columns.Select((column, place) => new HashEntry(column.Name, Plain(table, encoder, place))),
                    ];
                    yield return new RowWrite(index.Keys[next++], (pipeline, name) => pipeline.HashSetAsync(name, cells));
                }
            }
        }
    }

    /// <summary>Events are added to those that Redis has. With <paramref name="replace"/>, the others then go, so that no key is empty meanwhile.</summary>
    private static Source ReadLog(Manifest manifest, string path, KeySpec key, CellFormat format, bool replace)
    {
        var log = new KeyedLog(path, key, manifest.Log!, manifest.Features, format);
        var stored = new RedisEvents(manifest);
        return new Source(
            log.Keys,
            log.Keys.Select((own, place) => new RowWrite(own, (pipeline, name) => SendAsync(pipeline, name, place))),
            log.Warnings
        );

        async Task SendAsync(IBatch pipeline, RedisKey name, int place)
        {
            SortedSetEntry[] events = stored.EntriesOf(log.Events, log.TimelineOf(place));
            Task<RedisValue[]> before = replace ? pipeline.SortedSetRangeByRankAsync(name) : Task.FromResult<RedisValue[]>([]);
            await Task.WhenAll(before, pipeline.SortedSetAddAsync(name, events));
            if ((await before).Except(events.Select(entry => entry.Element)).ToArray() is { Length: > 0 } stale)
            {
                await pipeline.Multiplexer.GetDatabase().SortedSetRemoveAsync(name, stale);
            }
        }
    }

    /// <summary>A cell with its numbers and times in the one spelling that needs no format.</summary>
    private static string Plain(TableReader table, FeatureEncoder encoder, int column)
    {
        Column kind = encoder.Columns[column];
        if (kind.Kind == ColumnKind.Id || !kind.IsList)
        {
            return Spell(table.Text(column));
        }

        ItemList items = new ItemList().Clear(encoder.Features[column].Separators);
        table.ReadItems(column, items);
        return ItemList.Bracketed(Enumerable.Range(0, items.Count).Select(item => Spell(items[item])));

        string Spell(ReadOnlySpan<char> text) =>
            kind.Kind switch
            {
                ColumnKind.Number when encoder.Features[column].Type == FeatureType.Vector => VectorCodec
                    .NumberOf(text, table.Parser)
                    .ToString(CultureInfo.InvariantCulture),
                ColumnKind.Number => table
                    .Parser.Number(text, encoder.Features[column].TextAsMissing)
                    .ToString(CultureInfo.InvariantCulture),
                ColumnKind.Time => table.Parser.Time(text).ToString(CultureInfo.InvariantCulture),
                _ => text.ToString(),
            };
    }

    private sealed record Source(IReadOnlyList<string> Keys, IEnumerable<RowWrite> Rows, IEnumerable<string> Warnings);
}
