using SplitBst.Core.Cells;
using SplitBst.Core.Tables;

namespace SplitBst.Tests.Core.Tables;

/// <summary>A table's rows with '/' between their cells.</summary>
internal static class TableRows
{
    /// <summary>The wanted columns, or else all that the header has, as profiling asks for them.</summary>
    public static List<string> Of(string path, CellFormat? format = null, params string[] wanted)
    {
        string[] columns = wanted.Length > 0 ? wanted : [.. TableReader.HeaderOf(path, format).Where(name => name.Length > 0)];
        using var table = new TableReader(path, columns, format);
        List<string> rows = [];
        while (table.Read())
        {
            rows.Add(string.Join('/', Enumerable.Range(0, columns.Length).Select(column => table.Text(column).ToString())));
        }

        return rows;
    }

    public static string Refusal(string path, CellFormat? format = null, params string[] wanted) =>
        Assert.Throws<InputException>(() => Of(path, format, wanted)).Message;
}
