using SplitBst.Core.Text;
using Sylvan.Data.Csv;

namespace SplitBst.Core.Tables;

/// <summary>Where a table's header is, what separates its fields, and which field holds each wanted column.</summary>
internal sealed record TableHeader(int Line, char Separator, int Fields, int[] Positions)
{
    private const int LinesSearched = 30;
    private const string Separators = ",\t;|";

    /// <summary>The header is the line and separator that yield the most wanted columns, so nothing is guessed from the data.</summary>
    public static TableHeader Find(string path, string head, IReadOnlyList<string> wanted)
    {
        var candidates = head.ReplaceLineEndings("\n").Split('\n').Take(LinesSearched)
            .SelectMany((text, index) => Separators.Select(separator => (Line: index + 1, Separator: separator, Names: Split(text, separator))))
            .Where(candidate => candidate.Names.Any(name => name.Length > 0))
            .ToList();
        if (candidates.Count == 0)
        {
            throw new InputException($"{path}: the file is empty. It needs a header line with {Wording.List(wanted)}, then rows.");
        }

        (int line, char separator, string[] names) = candidates.MaxBy(candidate =>
            (wanted.Count(column => Matches(candidate.Names, column).Length > 0), -candidate.Line, candidate.Names.Length));

        List<string> mistakes = [];
        int[] positions = new int[wanted.Count];
        for (int column = 0; column < wanted.Count; column++)
        {
            int[] matches = Matches(names, wanted[column]);
            positions[column] = matches.FirstOrDefault();
            if (matches.Length != 1)
            {
                mistakes.Add(matches.Length == 0
                    ? $"there is no column {Wording.Quote(wanted[column])}."
                    : $"the column {Wording.Quote(wanted[column])} appears {matches.Length} times.");
            }
        }

        return mistakes.Count == 0
            ? new TableHeader(line, separator, Array.FindLastIndex(names, name => name.Length > 0) + 1, positions)
            : throw new InputException($"{path}, line {line}: {string.Join(" Also, ", mistakes.Distinct())} The header has {Wording.List(names)}. " +
                "Rename the column there or in the job file; columns may be separated by commas, tabs, semicolons or bars.")
            {
                ForLog = $"{path}: {string.Join(" Also, ", mistakes.Distinct())}",
            };
    }

    private static int[] Matches(string[] names, string wanted)
    {
        int[] exact = [.. Enumerable.Range(0, names.Length).Where(field => names[field] == wanted)];
        return exact.Length > 0 ? exact : [.. Enumerable.Range(0, names.Length).Where(field => Loose(names[field]) == Loose(wanted))];
    }

    private static string Loose(string name) => string.Concat(name.Select(character => char.IsWhiteSpace(character) ? '_' : char.ToLowerInvariant(character)));

    private static string[] Split(string line, char separator)
    {
        var options = new CsvDataReaderOptions { HasHeaders = false, Delimiter = separator, CsvStyle = CsvStyle.Lax, BufferSize = line.Length + 128 };
        using var csv = CsvDataReader.Create(new StringReader(line), options);
        return csv.Read() ? [.. Enumerable.Range(0, csv.RowFieldCount).Select(field => csv.GetString(field).Trim().TrimStart('\uFEFF').Trim('"'))] : [];
    }
}
