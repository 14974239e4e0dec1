using SplitBst.Core.Storage;
using SplitBst.Core.Tasks;
using SplitBst.Core.Text;

namespace SplitBst.Core.Jobs;

/// <summary>Reads a party's <c>label</c>: a column, a section, or a list of either.</summary>
internal static class LabelReader
{
    private const int MostTasks = 32;

    private static readonly (string Setting, TaskKind Task)[] Applicable =
    [
        ("positive_above", TaskKind.Binary),
        ("positive", TaskKind.Binary),
        ("loss", TaskKind.Number),
        ("negatives", TaskKind.NextItem),
        ("exclude_seen", TaskKind.NextItem),
    ];

    /// <returns>None at a partner.</returns>
    public static IReadOnlyList<LabelSpec> ReadAll(JobSection party)
    {
        LabelSpec[] labels = [.. party.Sections("label", shortFor: "column").Select(Read)];
        if (labels.Length > MostTasks)
        {
            party.Report("label", $"has {labels.Length} tasks, and the limit is {MostTasks}. Train the others in another job.");
        }
        if (labels.Length > 1 && labels.Any(label => label.Task == TaskKind.NextItem))
        {
            party.Report("label", "has the next item among several tasks. Train that in a job of its own.");
        }
        if (labels.CountBy(label => label.TaskName).FirstOrDefault(name => name.Value > 1).Key is { } twice)
        {
            party.Report("label", $"has two tasks called {Wording.Quote(twice)}. Give each a 'name' of its own.");
        }
        return labels;
    }

    /// <summary>The settings of a label of yes or no.</summary>
    public static LabelSpec ReadBinary(JobSection section)
    {
        section.Require("column", "label");
        if (section.Has("positive") && section.Has("positive_above"))
        {
            section.Report("positive", "cannot be used together with 'positive_above'. Remove one of them.");
        }
        return new LabelSpec(section.Text("column") ?? "", section.Number("positive_above", _ => true, "a number, such as 3"))
        {
            Positive = section.OneOrMore("positive"),
        };
    }

    private static LabelSpec Read(JobSection section)
    {
        LabelSpec label = ReadBinary(section) with
        {
            Task = section.Choice<TaskKind>("task") ?? TaskKind.Binary,
            Name = section.Text("name"),
            Weight = section.Number("weight", weight => weight is > 0 and <= 1e6, "a number above 0, such as 0.5"),
            Loss = section.Choice<NumberLoss>("loss") ?? NumberLoss.Squared,
            Negatives = section.Integer("negatives", 0, 1_000_000),
            ExcludeSeen = section.Flag("exclude_seen") ?? false,
        };
        foreach ((string setting, _) in Applicable.Where(rule => section.Has(rule.Setting) && rule.Task != label.Task))
        {
            section.Report(setting, $"is not for a {StoredJson.Spell(label.Task)} task. Remove it, or change 'task'.");
        }
        return label;
    }
}
