using SplitBst.Core.Text;

namespace SplitBst.Core.Tables;

internal enum CellType
{
    Text,
    Whole,
    Number,
}

/// <summary>A table of results, written cell by cell. It appears only on <see cref="Commit"/>.</summary>
internal interface IOutputTable : IDisposable
{
    /// <summary>Parquet if the path says so, and otherwise comma-separated.</summary>
    static IOutputTable Create(string path, (string Name, CellType Type)[] columns)
    {
        if (columns.CountBy(column => column.Name).FirstOrDefault(name => name.Value > 1).Key is { } twice)
        {
            throw new InputException(
                $"{path} would have the column {Wording.Quote(twice)} twice. Keep it once, or rename it in the input."
            );
        }
        return Path.GetExtension(path).ToLowerInvariant() is ".parquet" or ".pq"
            ? new ParquetOutput(path, columns)
            : new TableWriter(path, [.. columns.Select(column => column.Name)]);
    }

    void Add(string text);

    void Add(long whole);

    void Add(float number);

    void EndRow();

    void Commit();
}
