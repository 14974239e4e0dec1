using System.CommandLine;
using SplitBst.Commands;
using SplitBst.Preparation.Drafts;
using SplitBst.Preparation.Events;

namespace SplitBst.Cli.Verbs;

internal static class InitVerb
{
    public static Command Create()
    {
        var data = new Option<string[]>("--data")
        {
            Description = "A party's table, the label party's first. Repeat for each party.",
            HelpName = "party=FILE",
        };
        var label = new Option<string[]>("--label")
        {
            Description = "The label column, unless it has a usual name. Repeat for several tasks.",
            HelpName = "COLUMN",
        };
        var task = new Option<string[]>("--task")
        {
            Description = "The kind of label: binary, number or classes. By default it is recognised.",
            HelpName = "[COLUMN=]KIND",
        };
        var positive = new Option<string[]>("--positive")
        {
            Description = "A label that means yes, such as buy. Repeat for more.",
            HelpName = "VALUE",
        };

        Option<double?> above = JobOptions.PositiveAbove("Labels");
        var key = new Option<string>("--key")
        {
            Description =
                "The column that joins the partners' tables, or several with commas between them. By default, a shared column of unique values.",
            HelpName = "COLUMN",
        };
        var target = new Option<string>("--target")
        {
            Description = "The label party's column of the item that is scored.",
            HelpName = "COLUMN",
        };
        var ignored = new Option<string[]>("--ignore")
        {
            Description = "A column to leave out, in any of the tables. Repeat for more.",
            HelpName = "COLUMN",
        };
        var output = new Option<string>("--out")
        {
            Description = "The job file to write.",
            HelpName = "FILE",
            DefaultValueFactory = _ => "job.yaml",
        };
        var partner = new Option<string>("--as")
        {
            Description = "Write only this partner's job file, from its own table or log.",
            HelpName = "PARTY",
        };
        Option<string> item = OfLog("--item", "items");
        Option<string> time = OfLog("--time", "times");
        Option<string> outcome = OfLog("--outcome", "outcomes, which it then learns");
        Option<string> split = OfLog("--split-column", "the words train, validation and test");
        var command = new Command(
            "init",
            CommandRunner.Describe(
                "Write a commented job file from tables of examples.",
                "splitbst init --data alice=train.csv --data bob=customers.csv --label bought"
            )
        )
        {
            data,
            JobOptions.PartnerLogs,
            JobOptions.PartnerKeys,
            partner,
            item,
            time,
            outcome,
            split,
            label,
            task,
            positive,
            above,
            key,
            target,
            ignored,
            output,
        };
        command.SetAction(parsed =>
        {
            new JobDraft(
                [.. Assignments.ByParty(parsed.GetValue(data), "--data", "alice=train.csv").Select(table => (table.Key, table.Value))],
                FormatOptions.Read(parsed),
                Console.Error.WriteLine
            )
            {
                Labels = parsed.GetValue(label) ?? [],
                Tasks = parsed.GetValue(task) ?? [],
                Positive = parsed.GetValue(positive) ?? [],
                PositiveAbove = parsed.GetValue(above),
                Key = parsed.GetValue(key),
                Target = parsed.GetValue(target),
                Ignored = parsed.GetValue(ignored) ?? [],
                Partner = parsed.GetValue(partner),
                Logs = JobOptions.PartnersOf(parsed, JobOptions.PartnerLogs),
                LogColumns = new EventOptions("", "")
                {
                    PartnerKeys = JobOptions.PartnerKeysOf(parsed),
                    Item = parsed.GetValue(item),
                    Time = parsed.GetValue(time),
                    Outcome = parsed.GetValue(outcome),
                    SplitColumn = parsed.GetValue(split),
                },
            }.Write(parsed.GetRequiredValue(output));
            Console.WriteLine(parsed.GetRequiredValue(output));
        });
        return command.WithFormatOptions();
    }

    private static Option<string> OfLog(string name, string content) =>
        new(name) { Description = $"In a partner's log, the column of {content}.", HelpName = "COLUMN" };
}
