using System.Text.Json.Serialization;
using SplitBst.Core.Cells;
using SplitBst.Core.Tables;
using SplitBst.Core.Text;

namespace SplitBst.Core.Tasks;

internal enum TaskKind
{
    /// <summary>Yes or no.</summary>
    Binary,

    /// <summary>Which item of the catalogue comes next. The label is the row's target.</summary>
    NextItem,
}

/// <summary>The label column, and what is to be predicted of it.</summary>
internal sealed record LabelSpec(string Column, double? PositiveAbove = null)
{
    public const int DefaultNegatives = 1024;

    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public TaskKind Task { get; init; }

    /// <summary>Of a next-item task: the items sampled for each training batch, or 0 for the whole catalogue.</summary>
    public int? Negatives { get; init; }

    /// <summary>Of a next-item task: its figures leave a row's history out of the ranking.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public bool ExcludeSeen { get; init; }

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

        return CellParser.AsClass(text)
            ?? throw Unreadable(
                NumberText.LooksLikeOne(text)
                    ? "Write 0 or 1, or set label.positive_above to turn ratings into classes."
                    : "Write 0/1, true/false or yes/no."
            );

        InputException Unreadable(string remedy) => table.Mistake(column, $"{Wording.Quote(table.Text(column))} is not a label. {remedy}");
    }
}
