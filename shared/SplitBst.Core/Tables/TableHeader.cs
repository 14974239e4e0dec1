using SplitBst.Core.Text;
using Sylvan.Data.Csv;

namespace SplitBst.Core.Tables;

/// <summary>Where a text table's header is, what separates its fields, and which field holds each wanted column.</summary>
internal sealed record TableHeader(int Line, char Separator, string[] Names, int[] Positions)
{
    private const int LinesSearched = 30;
    private const string Separators = ",\t;|";

    /// <summary>
    /// The header is the line and separator that yield the most wanted columns. Among equals, and when none are wanted,
    /// it is the first line that names at least half as many fields as the lines of the table have.
    /// </summary>
    public static TableHeader Find(string path, string head, IReadOnlyList<string> wanted)
    {
        var candidates = head.ReplaceLineEndings("\n")
            .Split('\n', LinesSearched + 1)
            .Take(LinesSearched)
            .SelectMany(
                (text, index) => Separators.Select(separator => (Line: index + 1, Separator: separator, Names: Split(text, separator)))
            )
            .Where(candidate => candidate.Names.Any(name => name.Length > 0))
            .ToList();
        if (candidates.Count == 0)
        {
            throw new InputException(
                $"{path}: the file is empty. It needs a header line{(wanted.Count > 0 ? $" with {Wording.List(wanted)}" : "")}, then rows."
            );
        }

        Dictionary<(char, int), int> linesAlike = candidates
            .CountBy(candidate => (candidate.Separator, candidate.Names.Length))
            .ToDictionary();
        (int line, char separator, string[] names) = candidates.MaxBy(candidate =>
            (
                wanted.Count(column => Matches(candidate.Names, column).Length > 0),
                candidate.Names.Count(name => name.Length > 0) > Math.Max(1, (candidate.Names.Length - 1) / 2)
                && (candidate.Line == 1 || wanted.Count == 0)
                    ? linesAlike[(candidate.Separator, candidate.Names.Length)]
                    : 0,
                -candidate.Line,
                candidate.Names.Length
            )
        );
        names = names[..(Array.FindLastIndex(names, name => name.Length > 0) + 1)];
        return new TableHeader(line, separator, names, Locate($"{path}, line {line}", names, wanted));
    }

    /// <summary>Each wanted column's place among the names: by its exact name, else regardless of case and spaces.</summary>
    public static int[] Locate(string place, IReadOnlyList<string> names, IReadOnlyList<string> wanted)
    {
        int[][] matches = [.. wanted.Select(column => Matches(names, column))];
        string mistakes = string.Join(
            " Also, ",
            wanted
                .Zip(matches)
                .Where(column => column.Second.Length != 1)
                .Select(column =>
                    column.Second.Length == 0
                        ? $"there is no column {Wording.Quote(column.First)}."
                        : $"the column {Wording.Quote(column.First)} appears {column.Second.Length} times."
                )
                .Distinct()
        );
        return mistakes.Length == 0
            ? [.. matches.Select(match => match[0])]
            : throw new InputException(
                $"{place}: {mistakes} The header has {Wording.List(names)}. Rename the column there, or where you name it."
            )
            {
                ForLog = $"{place}: {mistakes}",
            };
    }

    public static string Loose(string name) =>
        string.Concat(name.Select(character => char.IsWhiteSpace(character) ? '_' : char.ToLowerInvariant(character)));

    private static int[] Matches(IReadOnlyList<string> names, string wanted)
    {
        int[] exact = [.. Enumerable.Range(0, names.Count).Where(field => names[field] == wanted)];
        return exact.Length > 0
            ? exact
            :
            [
                .. Enumerable
                    .Range(0, names.Count)
                    .Where(field => names[field].Length == wanted.Length && Loose(names[field]) == Loose(wanted)),
            ];
    }

    private static string[] Split(string line, char separator)
    {
        var options = new CsvDataReaderOptions
        {
            HasHeaders = false,
            Delimiter = separator,
            CsvStyle = CsvStyle.Lax,
            BufferSize = line.Length + 128,
        };
        using var csv = CsvDataReader.Create(new StringReader(line), options);
        return csv.Read()
            ?
            [
                .. Enumerable
                    .Range(0, csv.RowFieldCount)
                    .Select(field => FormulaGuard.Remove(csv.GetString(field).Trim().TrimStart('\uFEFF').Trim('"')).ToString()),
            ]
            : [];
    }
}
