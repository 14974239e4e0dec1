using System.Text.Json.Serialization;
using SplitBst.Core.Cells;
using SplitBst.Core.Features;
using SplitBst.Core.Tables;
using SplitBst.Core.Text;
using static System.FormattableString;

namespace SplitBst.Core.Tasks;

internal enum TaskKind
{
    /// <summary>Yes or no.</summary>
    Binary,

    /// <summary>Which item of the catalogue comes next. The label is the row's target.</summary>
    NextItem,

    /// <summary>A rating, a count or an amount.</summary>
    Number,

    /// <summary>One of several.</summary>
    Classes,
}

internal enum NumberLoss
{
    Squared,

    /// <summary>For counts and amounts that are never negative. The output is then positive.</summary>
    Poisson,
}

/// <summary>A label column, and what is to be predicted of it. A manifest's also holds what was fitted.</summary>
internal sealed record LabelSpec(string Column, double? PositiveAbove = null)
{
    public const int DefaultNegatives = 1024;
    public const int MostClasses = 1000;

    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public TaskKind Task { get; init; }

    /// <summary>The values that count as yes.</summary>
    public IReadOnlyList<string>? Positive { get; init; }

    /// <summary>What outputs and figures call the task, if not by its column.</summary>
    public string? Name { get; init; }

    /// <summary>Of its loss, among several tasks.</summary>
    public double? Weight { get; init; }

    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public NumberLoss Loss { get; init; }

    /// <summary>Of a next-item task: the items sampled for each training batch, or 0 for the whole catalogue.</summary>
    public int? Negatives { get; init; }

    /// <summary>Of a next-item task: its figures leave a row's history out of the ranking.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public bool ExcludeSeen { get; init; }

    /// <summary>Fitted: the classes, in the order of their outputs.</summary>
    public IReadOnlyList<string>? Classes { get; init; }

    /// <summary>Fitted: a number's mean in training.</summary>
    public double? Mean { get; init; }

    /// <summary>Fitted: its standard deviation.</summary>
    public double? Deviation { get; init; }

    [JsonIgnore]
    public string TaskName => Name ?? Column;

    /// <summary>Its outputs for one row.</summary>
    [JsonIgnore]
    public int Width => Classes?.Count ?? 1;

    public string OneClassRemedy() =>
        PositiveAbove is { } threshold
            ? Invariant($"Check label.positive_above ({threshold}) against the values of {Wording.Quote(Column)}.")
            : $"Check {(Positive is null ? "" : $"label.positive ({Wording.List(Positive)}) against ")}the values of {Wording.Quote(Column)}.";

    /// <summary>Whether a value that is listed as positive means this cell's.</summary>
    public static bool Means(string positive, string value) => IdText.Normalize(positive).Equals(value, StringComparison.OrdinalIgnoreCase);

    /// <summary>Where values are named, a word such as 'none' may well be a class or what is not positive, so only the empty cell is unknown.</summary>
    public bool IsUnknown(TableReader table, int column) =>
        Task == TaskKind.Classes || Positive is not null ? table.Key(column).IsEmpty : CellParser.IsMissing(table.Text(column));

    /// <summary>A label of yes or no.</summary>
    public bool Read(TableReader table, int column)
    {
        ReadOnlySpan<char> text = table.Text(column);
        if (Positive is not null)
        {
            string value = table.Key(column).ToString();
            return Positive.Any(positive => Means(positive, value));
        }
        if (PositiveAbove is { } threshold)
        {
            return table.Number(column) is var number && !double.IsNaN(number)
                ? number > threshold
                : throw Unreadable("With label.positive_above, every label must be a number such as 4 or 3.5.");
        }
        return CellParser.AsClass(text)
            ?? throw Unreadable(
                NumberText.LooksLikeOne(text)
                    ? "Write 0 or 1, or set label.positive_above to turn ratings into classes, or label.task to number or classes."
                    : "Write 0/1, true/false or yes/no, or set label.positive to the value that means yes, or label.task to classes."
            );

        InputException Unreadable(string remedy) => table.Mistake(column, $"{Wording.Quote(table.Text(column))} is not a label. {remedy}");
    }
}
