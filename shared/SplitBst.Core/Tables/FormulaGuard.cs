using System.Globalization;

namespace SplitBst.Core.Tables;

/// <summary>The apostrophe that keeps a spreadsheet from running a cell as a formula. Reading takes off what writing put on.</summary>
internal static class FormulaGuard
{
    public static bool IsNeeded(ReadOnlySpan<char> cell) =>
        cell is not [>= '0' and <= '9', ..]
        && StartsFormula(cell.TrimStart('\''))
        && !double.TryParse(cell, NumberStyles.Float, CultureInfo.InvariantCulture, out _);

    public static ReadOnlySpan<char> Remove(ReadOnlySpan<char> cell) =>
        cell is ['\'', ..] && StartsFormula(cell.TrimStart('\'')) ? cell[1..] : cell;

    private static bool StartsFormula(ReadOnlySpan<char> cell) => cell is ['=' or '+' or '-' or '@' or '\t' or '\r', ..];
}
