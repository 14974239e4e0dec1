using System.Globalization;
using SplitBst.Core.Cells;
using SplitBst.Core.Tables;
using SplitBst.Core.Text;

namespace SplitBst.Core.Preparation.Events;

/// <summary>The names of a log's columns.</summary>
/// <param name="User">Who.</param>
/// <param name="Item">What.</param>
/// <param name="Time">When.</param>
/// <param name="Outcome">What came of it, if the log says.</param>
/// <param name="Others">To copy into the examples.</param>
/// <param name="Numeric">Those of the columns whose values are rewritten with a decimal point.</param>
internal sealed record EventColumns(
    string User,
    string Item,
    string Time,
    string? Outcome = null,
    IReadOnlyList<string>? Others = null,
    IReadOnlySet<string>? Numeric = null
);

internal static class EventLogReader
{
    private const int User = 0;
    private const int Item = 1;
    private const int Time = 2;
    private const int FirstCopied = 3;

    /// <summary>The years 1000 to 9999.</summary>
    private const double EarliestTime = -3e10;
    private const double LatestTime = 2.5e11;

    /// <param name="path">The log.</param>
    /// <param name="names">Its columns.</param>
    /// <param name="format">What the user has said about its spellings.</param>
    /// <param name="checkOutcome">Throws a <see cref="CellException"/> for an outcome that cannot be used.</param>
    public static EventLog Read(string path, EventColumns names, CellFormat format, Action<string>? checkOutcome = null)
    {
        TextColumn? outcomes = names.Outcome is null ? null : new TextColumn(names.Outcome);
        var log = new EventLog(
            new(names.User),
            new(names.Item),
            [],
            outcomes,
            [.. (names.Others ?? []).Select(name => new TextColumn(name))]
        );
        TextColumn[] copied = [.. new[] { outcomes }.OfType<TextColumn>(), .. log.Others];
        bool[] isNumeric = Array.ConvertAll(copied, column => names.Numeric?.Contains(column.Name) == true);
        string[] columns = [names.User, names.Item, names.Time, .. copied.Select(column => column.Name)];
        using var table = new TableReader(path, columns, format with { Time = format.Time ?? FindDateOrder(path, columns, format) });
        for (int checkedOutcomes = 0; table.Read();)
        {
            log.Users.Add(Required(table, User));
            log.Items.Add(Required(table, Item));
            log.Times.Add(
                table.Parse(Time, static (parser, text) => parser.Time(text)) is >= EarliestTime and <= LatestTime and double time
                    ? time
                    : throw table.Mistake(
                        Time,
                        $"{Wording.Quote(table.Text(Time))} is no time at which an event can have happened. Fill it in or remove the row."
                    )
            );
            for (int column = 0; column < copied.Length; column++)
            {
                copied[column].Add(isNumeric[column] ? PlainNumber(table, FirstCopied + column) : table.Key(FirstCopied + column));
            }

            if (checkOutcome is not null && outcomes?.Distinct.Count > checkedOutcomes)
            {
                checkedOutcomes = table.Parse(FirstCopied, (_, _) =>
                {
                    checkOutcome(outcomes.Distinct[^1]);
                    return outcomes.Distinct.Count;
                });
            }
        }

        return log.Count > 0 ? log : throw table.NoRows();
    }

    public static ReadOnlySpan<char> PlainNumber(TableReader table, int column) =>
        !table.Text(column).ContainsAnyExceptInRange('0', '9') ? table.Text(column)
        : table.Number(column) is var number && double.IsNaN(number) ? ""
        : number.ToString(CultureInfo.InvariantCulture);

    private static ReadOnlySpan<char> Required(TableReader table, int column) =>
        table.Key(column) switch
        {
            [] => throw table.Mistake(column, "the id is empty. Fill it in or remove the row."),
            [>= '1' and <= '9', '.' or ',', .., 'E', '+', _, _] and var id => throw table.Mistake(
                column,
                $"{Wording.Quote(id)} is an id that a spreadsheet has rounded. Export the column as text."
            ),
            var id => id,
        };

    /// <summary>Reads ahead until a date shows whether the day or the month comes first.</summary>
    private static string? FindDateOrder(string path, string[] columns, CellFormat format)
    {
        using var table = new TableReader(path, columns, format);
        while (table.Read() && table.Parse(Time, static (parser, text) => parser.Times.Learn(text)))
        {
            continue;
        }

        return table.Parser.Times.Order;
    }
}
