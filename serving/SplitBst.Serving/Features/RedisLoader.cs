using SplitBst.Core;
using SplitBst.Core.Bundles;
using SplitBst.Core.Features;
using SplitBst.Core.Tables;
using StackExchange.Redis;

namespace SplitBst.Serving.Features;

/// <summary>Copies a partner's table into Redis. The whole table is checked before anything is written.</summary>
internal static class RedisLoader
{
    private const int RowsPerRoundTrip = 1000;

    /// <returns>How many rows were written, and how many that the table lacks were removed.</returns>
    public static async Task<(int Written, int Removed)> LoadAsync(Bundle bundle, string path, string? keyColumn, string url, bool replace, CancellationToken stop)
    {
        if (bundle.Manifest.Label is not null)
        {
            throw new InputException($"{bundle.Folder} is the label party's bundle, whose features come in each request. Give a partner's bundle.");
        }

        FeatureEncoder encoder = bundle.ReadEncoder();
        string[] columns = [.. encoder.Columns, KeyedTable.KeyColumn(bundle.Manifest, keyColumn)];
        int[] ids = new int[encoder.Width];
        KeyIndex index = KeyedTable.Read(path, columns, table => encoder.Encode(table, ids));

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
            throw new InputException($"{store.Place} did not take the table: {error.Message.Split(';')[0].TrimEnd('.')}. Check that it runs, and the address and password; loading again is safe.", error);
        }

        IEnumerable<(string Key, HashEntry[] Cells)> Rows()
        {
            using var table = new TableReader(path, columns);
            while (table.Read())
            {
                yield return (table.Key(columns.Length - 1).ToString(), [.. columns[..^1].Select((name, column) => new HashEntry(name, table.Text(column).ToString()))]);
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
}
