namespace SplitBst.Core.Tables;

/// <summary>One of a table's first lines, split in one of the ways that it might be meant.</summary>
/// <param name="Number">From 1.</param>
/// <param name="Separator">Empty in a sheet.</param>
/// <param name="Fields">Without the space and quotes around them.</param>
internal sealed record HeadLine(int Number, string Separator, string[] Fields)
{
    public const int LinesSearched = 30;

    /// <summary>The number of fields that are not empty.</summary>
    public int Filled { get; } = Fields.Count(text => text.Length > 0);

    /// <summary>The number of fields, without the empty ones at the end.</summary>
    public int Width { get; } = Array.FindLastIndex(Fields, text => text.Length > 0) + 1;

    public static HeadLine Of(int number, string separator, IEnumerable<string> fields) =>
        new(number, separator, [.. fields.Select(text => FormulaGuard.Remove(text.Trim().TrimStart('\uFEFF').Trim('"')).ToString())]);

    /// <summary>Each of the first lines that is not empty, split by each separator.</summary>
    public static List<HeadLine> AllOf(string head)
    {
        string[] lines = [.. head.ReplaceLineEndings("\n").Split('\n', LinesSearched + 1).Take(LinesSearched)];

        // Values such as 'a::b' under an ordinary header do not make '::' the separator.
        bool hasDoubleColons =
            lines.FirstOrDefault(line => line.Length > 0)?.Contains(DoubleColonRecords.Separator, StringComparison.Ordinal) == true;
        List<HeadLine> readings = [];
        foreach ((int index, string line) in lines.Index())
        {
            readings.AddRange(",\t;|".Select(separator => Of(index + 1, separator.ToString(), CsvRecords.Split(line, separator))));
            if (hasDoubleColons)
            {
                readings.Add(Of(index + 1, DoubleColonRecords.Separator, line.Split(DoubleColonRecords.Separator)));
            }
        }

        return [.. readings.Where(reading => reading.Filled > 0)];
    }
}
