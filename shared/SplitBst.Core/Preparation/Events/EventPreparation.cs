using SplitBst.Core.Features;
using SplitBst.Core.Jobs;
using SplitBst.Core.Profiling;
using SplitBst.Core.Randomness;
using SplitBst.Core.Tables;
using SplitBst.Core.Text;

namespace SplitBst.Core.Preparation.Events;

/// <summary>Turns a user's event log into the label party's tables and a job file.</summary>
internal sealed class EventPreparation(EventOptions options, Action<string> log)
{
    public PreparedData Run()
    {
        RequireSound();
        var profile = TableProfile.Of(options.Log, options.Format, [.. options.NamedColumns, .. options.Ignored]);
        (EventColumns columns, FeatureGuess[] others) = ChooseColumns(profile);
        var rule = new OutcomeRule(options.PositiveAbove, options.Positive);
        EventLog events = EventLogReader.Read(options.Log, columns, options.Format, outcome => rule.IsPositive(outcome));
        rule.RequireListedAmong(events.Outcomes?.Distinct ?? []);
        LogPeriod(events);
        if (events.Outcomes is null && events.Items.Distinct.Count < 2)
        {
            throw new InputException(
                $"{options.Log} has no outcome and only one item, so no negative can be sampled. Check --item, or name the outcome with --outcome."
            );
        }

        var partners = new JobText();
        options.Partners.ToList().ForEach(partner => DescribePartner(partners, partner.Key, partner.Value, columns));
        (TableWriter? items, string[] attributes) = options.Items is null ? default : CopyItems(options.Items, columns.Item);
        using (items)
        {
            var examples = new HistoryExamples(events, options.History, rule);
            PreparedData data = examples.Write(
                options.Folder,
                options.Party,
                SplitterOf(events),
                negatives: events.Outcomes is null ? (options.Negatives, new SeededRandom(options.Seed, "negatives")) : null
            );
            items?.Commit();

            JobText job = new JobText()
                .Comment("Written by 'splitbst prepare events'. The types of the other columns are guesses: read them over.")
                .Add(
                    0,
                    $"name: {JobText.Scalar(Path.GetFileName(Path.TrimEndingDirectorySeparator(options.Log)).Split('.')[0] is { Length: > 0 } name ? name : "events")}",
                    "model: bst-plus",
                    "parties:"
                );
            examples.Describe(job, options.Party, attributes ?? []);
            job.Add(3, others.Select(guess => guess.Line()))
                .Add(0, partners.Lines)
                .Add(0, TrainingDefaults.Line(data.SplitRows[0], hasValidation: data.SplitRows[1] > 0));
            if (job.Save(data.JobPath) is { } earlier)
            {
                log($"warning: {data.JobPath} differed, and is kept as {earlier}");
            }

            return data;
        }
    }

    /// <summary>Shows times that were misread.</summary>
    private void LogPeriod(EventLog events)
    {
        DateTime first = DateTime.UnixEpoch.AddSeconds(events.Times.Min()),
            last = DateTime.UnixEpoch.AddSeconds(events.Times.Max());
        log($"{Wording.Count(events.Count)} events from {first:yyyy-MM-dd} to {last:yyyy-MM-dd}");
        if (last > DateTime.UtcNow.AddDays(2))
        {
            log("warning: that is in the future. If the times are no epoch times, give their pattern with --time-format");
        }
    }

    private void RequireSound()
    {
        string[] parties = [options.Party, .. options.Partners.Keys];
        string[] outputs =
        [
            .. DataFiles
                .SplitNames.Append("items")
                .Select(name => Path.GetFullPath(Path.Combine(options.Folder, options.Party, $"{name}.csv"))),
        ];
        string? mistake = options switch
        {
            { History: < 1 or > FeatureSpec.LongestSequence } => $"--history must be from 1 to {FeatureSpec.LongestSequence}.",
            { Negatives: < 1 or > 100 } => "--negatives must be from 1 to 100.",
            _ when !(options.Validation >= 0 && options.Test >= 0 && options.Validation + options.Test < 1) =>
                "--validation and --test are shares from 0 that must add up to less than 1.",
            { PositiveAbove: not null, Positive.Count: > 0 } => "Give --positive-above or --positive, not both.",
            _ when !parties.All(PartyReader.IsName) || parties.Distinct(StringComparer.OrdinalIgnoreCase).Count() < parties.Length =>
                "Give each party its own name of letters, digits, '-' and '_'.",
            _ => options
                .Partners.Values.Append(options.Log)
                .Append(options.Items)
                .OfType<string>()
                .FirstOrDefault(input => input.Length > 0 && outputs.Contains(Path.GetFullPath(input)))
                is { } lost
                ? $"{lost} would be overwritten. Choose another --out folder."
                : null,
        };
        if (mistake is not null)
        {
            throw new InputException(mistake);
        }
    }

    private (EventColumns, FeatureGuess[]) ChooseColumns(TableProfile profile)
    {
        List<ColumnProfile> free = [.. profile.Columns.Except(options.Ignored.Select(profile.Column))];
        free.RemoveAll(column => options.NamedColumns.Select(profile.Column).Contains(column));
        string user = Choose(options.User, ColumnRoles.IsUser, "--user")!,
            item = Choose(options.Item, ColumnRoles.IsItem, "--item")!,
            time = Choose(options.Time, ColumnRoles.IsTime, "--time")!;
        string? outcome = Choose(
            options.Outcome,
            ColumnRoles.IsOutcome,
            "--outcome",
            isRequired: options.PositiveAbove is not null || options.Positive.Count > 0
        );
        if (new[] { user, item, time, outcome }.Distinct().Count() < 4)
        {
            throw new InputException("--user, --item, --time and --outcome must name different columns.");
        }

        FeatureGuess[] others = [.. free.Select(FeatureGuess.Of)];
        FeatureGuess[] used = [.. others.Where(guess => guess.Type is not null)];
        log(
            $"user {Wording.Quote(user)}, item {Wording.Quote(item)}, time {Wording.Quote(time)}, "
                + (
                    outcome is null
                        ? $"no outcome: every event is positive, and gets {options.Negatives} sampled negative(s)"
                        : $"outcome {Wording.Quote(outcome)}"
                )
        );
        FeatureGuess.WarnOfLeftOut(others, log);
        if (used.Length > 0)
        {
            log(
                $"warning: {Wording.List(used.Select(guess => guess.Name))} will be features. --ignore any that is not known before the event, or the model will look better than it is"
            );
        }

        HashSet<string> numeric =
        [
            .. used.Where(guess => guess.Type == FeatureType.Number).Select(guess => guess.Name),
            .. options.PositiveAbove is null ? [] : new[] { outcome! },
        ];
        return (new EventColumns(user, item, time, outcome, [.. used.Select(guess => guess.Name)], numeric), others);

        string? Choose(string? named, Func<string, bool> fits, string flag, bool isRequired = true)
        {
            ColumnProfile[] found = named is null ? [.. free.Where(column => fits(column.Name))] : [profile.Column(named)];
            free.RemoveAll(found.Contains);
            return found.Length == 1 || (found.Length == 0 && !isRequired)
                ? found.FirstOrDefault()?.Name
                : throw new InputException(
                    $"{options.Log}: say which column is meant with {flag}. The header has {Wording.List(profile.Columns.Select(column => column.Name))}."
                );
        }
    }

    /// <summary>By time, events of one moment stay together, so that no training event is as late as a held-out one.</summary>
    private Func<int, Split?> SplitterOf(EventLog events)
    {
        double validationShare = 1 - options.Validation - options.Test,
            testShare = 1 - options.Test;
        if (options.Split == SplitMethod.Random)
        {
            var random = new SeededRandom(options.Seed, "split");
            return happening => Place(random.At(happening).NextDouble(), validationShare, testShare);
        }

        double[] sorted = [.. events.Times];
        Array.Sort(sorted);
        double lastOfTraining = LastBelow(validationShare),
            lastOfValidation = LastBelow(testShare);
        if (options.Test > 0 && lastOfValidation == sorted[^1])
        {
            log("warning: the latest events all have one time, which leaves no test rows. Give finer times, or use --split random");
        }

        return happening => Place(events.Times[happening], lastOfTraining, lastOfValidation);

        double LastBelow(double share) => sorted[Math.Clamp((int)Math.Round(sorted.Length * share) - 1, 0, sorted.Length - 1)];

        static Split? Place(double value, double lastOfTraining, double lastOfValidation) =>
            value <= lastOfTraining ? Split.Train
            : value <= lastOfValidation ? Split.Validation
            : Split.Test;
    }

    /// <summary>Copies the usable columns in the plain spelling that the prepared tables have.</summary>
    private (TableWriter?, string[]) CopyItems(string path, string itemColumn)
    {
        var profile = TableProfile.Of(path, options.Format, itemColumn);
        FeatureGuess[] guesses =
        [
            .. profile
                .Columns.Where(column => column != profile.Column(itemColumn))
                .Select(column => FeatureGuess.Of(column).AsAttribute()),
        ];
        FeatureGuess[] used = [.. guesses.Where(guess => guess.Type is not null)];
        if (used.Length == 0)
        {
            throw new InputException(
                $"{path} has no column that could be a feature: each is empty, constant or nearly unique. Leave out --items."
            );
        }

        string[] columns = [itemColumn, .. used.Select(guess => guess.Name)];
        using var table = new TableReader(path, columns, options.Format);
        var keys = new KeyIndex();
        List<string[]> rows = [];
        while (table.Read())
        {
            keys.Add(table, 0);
            rows.Add([
                .. columns.Select(
                    (_, column) =>
                        (
                            column > 0 && used[column - 1].Type == FeatureType.Number
                                ? EventLogReader.PlainNumber(table, column)
                                : table.Text(column)
                        ).ToString()
                ),
            ]);
        }

        var copy = new TableWriter(Path.Combine(options.Folder, options.Party, "items.csv"), columns);
        rows.ForEach(row => copy.WriteRow(row));
        return (copy, [.. guesses.Select(guess => guess.Line())]);
    }

    private void DescribePartner(JobText job, string name, string? path, EventColumns columns)
    {
        if (path is null)
        {
            job.Add(1, $"{name}: {{ key: {JobText.Scalar(columns.User)} }}   # Runs 'splitbst party' with a job file of its own.");
            return;
        }

        var profile = TableProfile.Of(path, options.Format);
        string key = new[] { columns.User, columns.Item }.FirstOrDefault(profile.Has)
            ?? throw new InputException(
                $"{path} has no column {Wording.Quote(columns.User)} to be joined by. Give the key the same name in both tables."
            );
        job.Add(1, $"{name}:")
            .Add(2, $"data: {JobText.PathFrom(options.Folder, path)}", $"key: {JobText.Scalar(key)}")
            .Add(2, JobText.FormatOf(options.Format))
            .Add(2, "features:")
            .Add(3, FeatureGuess.ForParty(profile, [key], target: null).Select(guess => guess.Line()));
    }
}
