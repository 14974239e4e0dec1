using SplitBst.Core.Cells;
using SplitBst.Core.Tables;

namespace SplitBst.Core.Profiling;

/// <summary>How often each value occurs in one column of a sample.</summary>
internal sealed class ColumnProfile(string name)
{
    public string Name => name;

    /// <summary>Without the empty value.</summary>
    public Dictionary<string, int> Counts { get; } = [];

    public int Empty { get; set; }

    public int Filled => Counts.Values.Sum();

    public bool IsUnique => Empty == 0 && Counts.Count == Filled;

    public double ShareOf(Func<string, bool> holds) =>
        (double)Counts.Where(value => holds(value.Key)).Sum(value => value.Value) / Math.Max(1, Filled);
}

/// <summary>The first rows of a table, column by column, for guessing what the columns are.</summary>
internal sealed record TableProfile(string Path, IReadOnlyList<ColumnProfile> Columns, int Rows)
{
    public const int SampleRows = 100_000;

    /// <param name="path">The table.</param>
    /// <param name="format">What the user has said about its spellings.</param>
    /// <param name="known">Columns that it must have, which also helps to find its header.</param>
    public static TableProfile Of(string path, CellFormat format, params IReadOnlyList<string> known)
    {
        ColumnProfile[] columns =
        [
            .. TableReader.HeaderOf(path, format, known).Where(name => name.Length > 0).Select(name => new ColumnProfile(name)),
        ];
        using var table = new TableReader(path, [.. columns.Select(column => column.Name)], format);
        int rows = 0;
        for (; rows < SampleRows && table.Read(); rows++)
        {
            for (int column = 0; column < columns.Length; column++)
            {
                string value = table.Key(column).ToString();
                _ =
                    value.Length == 0
                        ? columns[column].Empty++
                        : columns[column].Counts[value] = columns[column].Counts.GetValueOrDefault(value) + 1;
            }
        }

        return rows > 0 ? new TableProfile(path, columns, rows) : throw table.NoRows();
    }

    public bool Has(string name) => Columns.Any(column => TableHeader.Loose(column.Name) == TableHeader.Loose(name));

    public ColumnProfile Column(string name) => Columns[TableHeader.Locate(Path, [.. Columns.Select(column => column.Name)], [name])[0]];
}
