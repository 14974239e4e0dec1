using System.Globalization;
using SplitBst.Core;
using SplitBst.Core.Bundles;
using SplitBst.Core.Cells;
using SplitBst.Core.Features;
using SplitBst.Core.Tables;
using StackExchange.Redis;

namespace SplitBst.Serving.Features;

/// <summary>Copies a partner's table into Redis. The whole table is checked before anything is written.</summary>
internal static class RedisLoader
{
    private const int RowsPerRoundTrip = 1000;

    /// <returns>How many rows were written, and how many that the table lacks were removed.</returns>
    public static async Task<(int Written, int Removed)> LoadAsync(
        Bundle bundle,
        string path,
        CellFormat format,
        string? keyColumn,
        string url,
        bool replace,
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
        FeatureEncoder encoder = bundle.ReadEncoder();
        string[] columns = [.. encoder.ColumnNames, KeyedTable.KeyColumn(bundle.Manifest, keyColumn)];
        int[] ids = new int[encoder.Width];
        KeyIndex index = KeyedTable.Read(path, columns, format, table => encoder.Encode(table, ids));

        using var store = new RedisStore(url, bundle.Manifest.Party, TimeSpan.FromSeconds(30));
        try
        {
            await SendAsync(Rows(), (pipeline, row) => pipeline.HashSetAsync(store.RowKey(row.Key), row.Cells));
            string[] stale = replace ? [.. store.Keys().Where(key => index.RowOf(key) == KeyIndex.Absent).Distinct()] : [];
            await SendAsync(stale, (pipeline, key) => pipeline.KeyDeleteAsync(store.RowKey(key)));
            await store.Database.StringSetAsync(store.Marker, "1");
            return (index.Keys.Count, stale.Length);
        }
        catch (Exception error) when (error is RedisException or TimeoutException)
        {
            throw new InputException($"{store.Place} did not take the table: {store.Diagnose(error)}; loading again is safe.", error);
        }

        IEnumerable<(string Key, HashEntry[] Cells)> Rows()
        {
            using var table = new TableReader(path, columns, format);
            while (table.Read())
            {
                yield return (
                    table.Key(columns.Length - 1).ToString(),
                    [.. encoder.Columns.Select((column, index) => new HashEntry(column.Name, Plain(table, encoder, index)))]
                );
            }
        }

        async Task SendAsync<T>(IEnumerable<T> items, Func<IBatch, T, Task> command)
        {
            foreach (T[] chunk in items.Chunk(RowsPerRoundTrip))
            {
                stop.ThrowIfCancellationRequested();
                IBatch pipeline = store.Database.CreateBatch();
                Task sent = Task.WhenAll(chunk.Select(item => command(pipeline, item)));
                pipeline.Execute();
                await sent;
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

        ItemList items = new ItemList().Clear(encoder.Features[column].Separator?.ToString() ?? ItemList.Comma);
        table.ReadItems(column, items);
        return ItemList.Bracketed(Enumerable.Range(0, items.Count).Select(item => Spell(items[item])));

        string Spell(ReadOnlySpan<char> text) =>
            kind.Kind switch
            {
                ColumnKind.Number => table.Parser.Number(text).ToString(CultureInfo.InvariantCulture),
                ColumnKind.Time => table.Parser.Time(text).ToString(CultureInfo.InvariantCulture),
                _ => text.ToString(),
            };
    }
}
