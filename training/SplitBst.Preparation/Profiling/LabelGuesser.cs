using System.Globalization;
using SplitBst.Core;
using SplitBst.Core.Cells;
using SplitBst.Core.Storage;
using SplitBst.Core.Tables;
using SplitBst.Core.Tasks;
using SplitBst.Core.Text;

namespace SplitBst.Preparation.Profiling;

/// <summary>Recognises what kind of label a column holds, where the user has not said.</summary>
/// <param name="PositiveAbove">For labels that are numbers other than 0 and 1.</param>
/// <param name="Positive">For labels that have one of these values.</param>
/// <param name="Tasks">Each is a kind for all labels, or <c>COLUMN=KIND</c>.</param>
internal sealed record LabelGuesser(double? PositiveAbove, IReadOnlyList<string> Positive, IReadOnlyList<string> Tasks)
{
    /// <summary>Whole numbers with more values are amounts.</summary>
    private const int MostNumberedClasses = 20;

    private static readonly TaskKind[] Kinds = [TaskKind.Binary, TaskKind.Number, TaskKind.Classes];

    public LabelSpec[] Of(TableProfile table, IReadOnlyList<ColumnProfile> columns, Action<string> log)
    {
        if (Positive.FirstOrDefault(value => !columns.Any(column => Holds(column, value))) is { } absent && table.IsWhole)
        {
            throw new InputException(
                $"--positive {Wording.Quote(absent)} is the label of no row. {Wording.Suggest(absent, [.. columns.SelectMany(column => column.Counts.Keys)])}"
            );
        }

        Dictionary<string, TaskKind> named = [];
        foreach (string task in Tasks)
        {
            int sign = task.LastIndexOf('=');
            string? column = sign < 0 ? "" : columns.FirstOrDefault(label => TableProfile.IsAmong(label.Name, [task[..sign]]))?.Name;
            int kind = Array.FindIndex(Kinds, known => StoredJson.Spell(known) == task[(sign + 1)..]);
            named[
                column ?? throw new InputException($"--task {Wording.Quote(task)} names no --label. Give that column with --label too.")
            ] =
                kind >= 0
                    ? Kinds[kind]
                    : throw new InputException($"--task {Wording.Quote(task)} is no kind of label. Give binary, number or classes.");
        }

        return [.. columns.Select(Guess)];

        LabelSpec Guess(ColumnProfile column)
        {
            TaskKind? said = named.TryGetValue(column.Name, out TaskKind kind) || named.TryGetValue("", out kind) ? kind : null;
            if (said is null or TaskKind.Binary && AsSaid(column, isOnly: columns.Count == 1) is { } binary)
            {
                return binary;
            }

            string place = $"{table.Path}, column {Wording.Quote(column.Name)}";
            LabelSpec label = (said ?? KindOf(column, place)) switch
            {
                TaskKind.Number => new(column.Name)
                {
                    Task = TaskKind.Number,
                    Loss = HoldsCounts(column) ? NumberLoss.Poisson : NumberLoss.Squared,
                },
                TaskKind.Classes => new(column.Name) { Task = TaskKind.Classes },
                _ => new(column.Name) { Positive = [PositiveOf(column, place)] },
            };
            log($"{Wording.Quote(column.Name)} is taken for {Describe(label, column)}. --task and --positive say otherwise");
            if (
                label.Task == TaskKind.Classes
                && column.Counts.Where(value => value.Value == 1).Select(value => value.Key).Take(5).ToArray() is [_, ..] lone
            )
            {
                log($"warning: {place}: only one row has each of {Wording.List(lone)}. If that is a slip, mend it, or it becomes a class");
            }

            return label;
        }
    }

    private static string Describe(LabelSpec label, ColumnProfile column) =>
        label switch
        {
            { Positive: [string positive] } => $"yes or no, with {Wording.Quote(positive)} as yes",
            { Task: TaskKind.Classes } => $"one of {Wording.Count(column.Counts.Count)} classes",
            { Loss: NumberLoss.Poisson } => "a count or an amount",
            _ => "a number",
        };

    private static bool Holds(ColumnProfile column, string value) => column.Counts.Keys.Any(own => LabelSpec.Means(value, own));

    private static TaskKind KindOf(ColumnProfile column, string place)
    {
        // A slip among yes and no must not become a third class.
        if (
            column.ShareOf(value => CellParser.AsClass(value) is not null) > 0.98
            && column.Counts.Count > 2
            && column.Present.FirstOrDefault(value => CellParser.AsClass(value) is null && !CellShapes.IsNumber(value)) is { } stray
        )
        {
            throw new InputException(
                $"{place}: {Wording.Quote(stray)} is not 0/1, true/false or yes/no, as nearly all others are. Mend it, or add --task classes."
            );
        }

        string[] values = [.. column.Present];
        // Reading the labels then names any word among the numbers.
        bool holdsNumbers = column.ShareOf(CellShapes.IsNumber) > 0.8 && !values.Any(CellShapes.HasLeadingZero);
        if ((holdsNumbers ? values.Length : column.Counts.Keys.Distinct(StringComparer.OrdinalIgnoreCase).Count()) <= 2)
        {
            return TaskKind.Binary;
        }

        if (!holdsNumbers)
        {
            return values.Length <= Math.Clamp(column.Filled / 2, MostNumberedClasses, LabelSpec.MostClasses)
                ? TaskKind.Classes
                : throw new InputException(
                    $"{place}: {Wording.Count(values.Length)} values are too many for classes. Check --label, or predict items with 'prepare events --task next-item'."
                );
        }

        long[] whole = WholeNumbers(column);
        bool isScale = whole.Length is 5 or 10 && whole[0] == 1 && whole[^1] == whole.Length;
        bool isNumber =
            whole.Length < values.Length
            || (
                !ColumnRoles.IsClass(column.Name)
                && (
                    whole.Length > MostNumberedClasses
                    || isScale
                    || ColumnRoles.IsGrade(column.Name)
                    || ColumnRoles.IsAmount(column.Name)
                    || (whole.Length > 4 && HoldsCounts(column))
                )
            );
        return isNumber ? TaskKind.Number : TaskKind.Classes;
    }

    private static long[] WholeNumbers(ColumnProfile column) =>
        [
            .. column
                .Present.Select(value => long.TryParse(value, CultureInfo.InvariantCulture, out long number) ? number : (long?)null)
                .OfType<long>()
                .Order(),
        ];

    /// <summary>Never negative, and 0 more often than anything else by far.</summary>
    private static bool HoldsCounts(ColumnProfile column)
    {
        double zeros = column.ShareOf(IsZero);
        return !column.Present.Any(value => value.StartsWith('-'))
            && column.Present.Where(value => !IsZero(value)).All(value => 1.25 * column.Counts[value] / column.Filled < zeros)
            && zeros > 0.2;

        static bool IsZero(string value) => value.AsSpan().Trim("0.,").IsEmpty;
    }

    /// <summary>Of two numbers the larger, and of two words the rarer.</summary>
    private static string PositiveOf(ColumnProfile column, string place)
    {
        IGrouping<string, string>[] values =
        [
            .. (WholeNumbers(column).Length == 2 ? column.Present : column.Counts.Keys).GroupBy(
                value => value,
                StringComparer.OrdinalIgnoreCase
            ),
        ];
        return values.Length > 2
                ? throw new InputException(
                    $"{place}: say which of {Wording.List(values.Take(10).Select(value => value.Key))} mean yes, with --positive or --positive-above."
                )
            : WholeNumbers(column) is [_, long larger] ? larger.ToString(CultureInfo.InvariantCulture)
            : values
                .OrderBy(value => value.Sum(spelling => column.Counts[spelling]))
                .ThenBy(value => value.Key, StringComparer.Ordinal)
                .First()
                .Key;
    }

    private LabelSpec? AsSaid(ColumnProfile column, bool isOnly)
    {
        string[] positive = [.. Positive.Where(value => isOnly || Holds(column, value))];
        bool isYesOrNo = column.Present.All(value => CellParser.AsClass(value) is not null);
        return positive.Length > 0 ? new(column.Name) { Positive = positive }
            : PositiveAbove is not null && (isOnly || (!isYesOrNo && column.ShareOf(CellShapes.IsNumber) > 0.5))
                ? new(column.Name, PositiveAbove)
            : isYesOrNo ? new(column.Name)
            : null;
    }
}
