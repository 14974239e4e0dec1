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
        FeatureEncoder encoder = bundle.ReadEncoder();
        string[] columns = [.. encoder.ColumnNames, KeyedTable.KeyColumn(bundle.Manifest, keyColumn)];
        int[] ids = new int[encoder.Width];
        var tally = new ValueTally();
        KeyIndex index = KeyedTable.Read(path, columns, format, table => encoder.Encode(table, ids, tally));
        foreach (string warning in index.Warnings().Concat(tally.Warnings(path)))
        {
            warn(warning);
        }

        using var store = new RedisStore(url, bundle.Manifest.Party, TimeSpan.FromSeconds(30));
        try
        {
            return (index.Keys.Count, await new RedisWriter(store, warn, stop).WriteAsync(Rows(), index, replace));
        }
        catch (Exception error) when (RedisStore.IsFailure(error))
        {
            throw new InputException($"{store.Place} {store.Diagnose(error)} Loading again is safe.", error);
        }

        IEnumerable<(string Key, HashEntry[] Cells)> Rows()
        {
            using var table = new TableReader(path, columns, format);
            int next = 0;
            while (table.Read())
            {
                // The index numbers the rows that it kept, in their order.
                if (index.RowOf(table.Key(columns.Length - 1)) == next)
                {
                    yield return (
                        index.Keys[next++],
                        [.. encoder.Columns.Select((column, place) => new HashEntry(column.Name, Plain(table, encoder, place)))]
                    );
                }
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
                ColumnKind.Number => table
                    .Parser.Number(text, encoder.Features[column].TextAsMissing)
                    .ToString(CultureInfo.InvariantCulture),
                ColumnKind.Time => table.Parser.Time(text).ToString(CultureInfo.InvariantCulture),
                _ => text.ToString(),
            };
    }
}
