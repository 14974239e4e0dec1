using System.CommandLine;
using SplitBst.Cli.Terminal;
using SplitBst.Commands;
using SplitBst.Core.Storage;
using SplitBst.Core.Tasks;
using SplitBst.Preparation.Events;

namespace SplitBst.Cli.Verbs;

internal static class PrepareEventsVerb
{
    private const string NextItem = "next-item";
    private const int NextItemHistory = 50;

    public static Command Create()
    {
        var defaults = new EventOptions("", "");
        var log = new Argument<string>("LOG") { Description = "A table with one row for each event." };
        var output = new Option<string>("--out")
        {
            Description = "Receives job.yaml and the label party's tables.",
            HelpName = "DIR",
            Required = true,
        };
        Option<string> user = Column("--user", "Who"),
            item = Column("--item", "What"),
            time = Column("--time", "When"),
            outcome = Column("--outcome", "What came of it. Without one, negatives are sampled");
        Option<double?> above = JobOptions.PositiveAbove("Outcomes");
        var positive = new Option<string[]>("--positive")
        {
            Description = "An outcome that is positive, such as purchase. Repeat for more.",
            HelpName = "VALUE",
        };
        var ignored = new Option<string[]>("--ignore")
        {
            Description = "A column to leave out, in any of the tables. Repeat for more.",
            HelpName = "COLUMN",
        };
        var context = new Option<string[]>("--context")
        {
            Description = "A column of the log that is known before the event, whichever the item, and stays a feature. Repeat for more.",
            HelpName = "COLUMN",
        };
        var totals = new Option<bool>("--totals")
        {
            Description = "Describe a user by the number and positive share of all earlier events, instead of by id. Needs outcomes.",
        };
        var items = new Option<string>("--items") { Description = "A table of attributes, one row for each item.", HelpName = "FILE" };
        var partners = new Option<string[]>("--partner")
        {
            Description = "A partner, with its table if you have it. Repeat for more.",
            HelpName = "party[=FILE]",
        };
        var party = new Option<string>("--as")
        {
            Description = "The label party's name.",
            HelpName = "PARTY",
            DefaultValueFactory = _ => defaults.Party,
        };
        var history = new Option<int?>("--history")
        {
            Description = $"The most events in a history: {defaults.History}, or {NextItemHistory} for the next item.",
            HelpName = "N",
        };
        var task = new Option<string>("--task")
        {
            Description = "Predict the outcome as yes or no (the default), a number or a class, or which item comes next.",
            HelpName = "binary|number|classes|next-item",
        };
        task.AcceptOnlyFromAmong("binary", "number", "classes", NextItem);
        var splitColumn = new Option<string>("--split-column")
        {
            Description = "A column that says train, validation or test.",
            HelpName = "COLUMN",
        };
        var since = new Option<string>("--since")
        {
            Description = "Only events from this time on become examples; earlier ones are their history.",
            HelpName = "TIME",
        };
        var negatives = new Option<int>("--negatives")
        {
            Description = "Sampled for each event of a log without outcomes.",
            HelpName = "N",
            DefaultValueFactory = _ => defaults.Negatives,
        };
        var split = new Option<SplitMethod>("--split")
        {
            Description = "Hold out the latest events (the default), random ones, or each user's last two.",
            HelpName = "time|random|last",
        };
        var validation = new Option<double>("--validation")
        {
            Description = "The share of events to validate on.",
            HelpName = "SHARE",
            DefaultValueFactory = _ => defaults.Validation,
        };
        var test = new Option<double>("--test")
        {
            Description = "The share of events to test on.",
            HelpName = "SHARE",
            DefaultValueFactory = _ => defaults.Test,
        };
        var seed = new Option<int>("--seed")
        {
            Description = "Seeds the negatives and a random split.",
            HelpName = "N",
            DefaultValueFactory = _ => defaults.Seed,
        };
        var command = new Command(
            "events",
            CommandRunner.Describe(
                "Turn an event log into examples and a job file.",
                "splitbst prepare events ratings.csv --positive-above 3 --partner bob=customers.csv --out data"
            )
        )
        {
            log,
            output,
            user,
            item,
            time,
            outcome,
            above,
            positive,
            ignored,
            context,
            totals,
            items,
            partners,
            JobOptions.PartnerLogs,
            JobOptions.PartnerKeys,
            party,
            task,
            history,
            negatives,
            split,
            splitColumn,
            since,
            validation,
            test,
            seed,
        };
        command.SetAction(parsed =>
            Results.Print(
                new EventPreparation(
                    new EventOptions(parsed.GetRequiredValue(log), parsed.GetRequiredValue(output))
                    {
                        Party = parsed.GetRequiredValue(party),
                        User = parsed.GetValue(user),
                        Item = parsed.GetValue(item),
                        Time = parsed.GetValue(time),
                        Outcome = parsed.GetValue(outcome),
                        PositiveAbove = parsed.GetValue(above),
                        Positive = parsed.GetValue(positive) ?? [],
                        Ignored = parsed.GetValue(ignored) ?? [],
                        Context = parsed.GetValue(context) ?? [],
                        Totals = parsed.GetValue(totals),
                        Items = parsed.GetValue(items),
                        Partners = JobOptions.PartnersOf(parsed, partners),
                        PartnerKeys = JobOptions.PartnerKeysOf(parsed),
                        PartnerLogs = JobOptions.PartnersOf(parsed, JobOptions.PartnerLogs),
                        Task = Enum.GetValues<TaskKind>().FirstOrDefault(kind => StoredJson.Spell(kind) == parsed.GetValue(task)),
                        History = parsed.GetValue(history) ?? (parsed.GetValue(task) == NextItem ? NextItemHistory : defaults.History),
                        SplitColumn = parsed.GetValue(splitColumn),
                        Since = parsed.GetValue(since),
                        Negatives = parsed.GetValue(negatives),
                        Split = parsed.GetValue(split),
                        Validation = parsed.GetValue(validation),
                        Test = parsed.GetValue(test),
                        Seed = parsed.GetValue(seed),
                        Format = FormatOptions.Read(parsed),
                    },
                    Console.Error.WriteLine
                ).Run()
            )
        );
        return command.WithFormatOptions();
    }

    private static Option<string> Column(string name, string meaning) =>
        new(name) { Description = $"{meaning}. A column with a usual name is found by itself.", HelpName = "COLUMN" };
}
