using System.Globalization;
using SplitBst.Core.Tables;
using SplitBst.Core.Text;

namespace SplitBst.Core.Features;

/// <summary>The label column and how its cells become a class.</summary>
internal sealed record LabelSpec(string Column, double? PositiveAbove = null)
{
    public string OneClassRemedy() => PositiveAbove is { } threshold
        ? FormattableString.Invariant($"Check label.positive_above ({threshold}) against the values of {Wording.Quote(Column)}.")
        : $"Check the values of {Wording.Quote(Column)}.";

    public bool Read(TableReader table, int column)
    {
        ReadOnlySpan<char> text = table.Text(column);
        bool isNumber = TryReadNumber(text, out double number);
        if (PositiveAbove is { } threshold)
        {
            return isNumber ? number > threshold : throw Unreadable("With label.positive_above, every label must be a number such as 4 or 3.5.");
        }

        if (isNumber)
        {
            return number is 0 or 1 ? number == 1 : throw Unreadable("Write 0 or 1, or set label.positive_above to turn ratings into classes.");
        }

        return IsEither(text, "true", "yes") || (IsEither(text, "false", "no") ? false : throw Unreadable("Write 0/1, true/false or yes/no."));

        InputException Unreadable(string remedy) => table.Mistake(column, $"{Wording.Quote(table.Text(column))} is not a label. {remedy}");
    }

    private static bool IsEither(ReadOnlySpan<char> text, string first, string second) =>
        text.Equals(first, StringComparison.OrdinalIgnoreCase) || text.Equals(second, StringComparison.OrdinalIgnoreCase);

    private static bool TryReadNumber(ReadOnlySpan<char> text, out double number)
    {
        // A comma is a decimal mark unless three digits follow it, when it could group thousands.
        int comma = text.IndexOf(',');
        ReadOnlySpan<char> plain = comma >= 0 && text.Length - comma != 4 ? text.ToString().Replace(',', '.') : text;
        return double.TryParse(plain, NumberStyles.Float, CultureInfo.InvariantCulture, out number) && double.IsFinite(number);
    }
}
