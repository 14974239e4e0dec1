using SplitBst.Core.Cells;
using SplitBst.Core.Tables;
using SplitBst.Core.Text;

namespace SplitBst.Core.Tasks;

/// <summary>The label column and how its cells become a class.</summary>
internal sealed record LabelSpec(string Column, double? PositiveAbove = null)
{
    /// <summary>Reads 0/1, true/false or yes/no; null for anything else.</summary>
    public static bool? AsClass(ReadOnlySpan<char> text) =>
        text switch
        {
            ['0' or '1'] => text[0] == '1',
            ['0' or '1', '.' or ',', _, ..] when !text[2..].ContainsAnyExcept('0') && text is not "1,000" => text[0] == '1',
            _ when text.Equals("yes", StringComparison.OrdinalIgnoreCase) => true,
            _ when text.Equals("no", StringComparison.OrdinalIgnoreCase) => false,
            _ => CellParser.Boolean(text),
        };

    public string OneClassRemedy() =>
        PositiveAbove is { } threshold
            ? FormattableString.Invariant($"Check label.positive_above ({threshold}) against the values of {Wording.Quote(Column)}.")
            : $"Check the values of {Wording.Quote(Column)}.";

    public bool Read(TableReader table, int column)
    {
        ReadOnlySpan<char> text = table.Text(column);
        if (PositiveAbove is { } threshold)
        {
            return table.Number(column) is var number && !double.IsNaN(number)
                ? number > threshold
                : throw Unreadable("With label.positive_above, every label must be a number such as 4 or 3.5.");
        }

        return AsClass(text)
            ?? throw Unreadable(
                NumberText.LooksLikeOne(text)
                    ? "Write 0 or 1, or set label.positive_above to turn ratings into classes."
                    : "Write 0/1, true/false or yes/no."
            );

        InputException Unreadable(string remedy) => table.Mistake(column, $"{Wording.Quote(table.Text(column))} is not a label. {remedy}");
    }
}
