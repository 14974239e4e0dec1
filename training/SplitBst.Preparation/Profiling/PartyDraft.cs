using SplitBst.Core;
using SplitBst.Core.Features;
using SplitBst.Core.Tables;
using SplitBst.Core.Tasks;
using SplitBst.Core.Text;

namespace SplitBst.Preparation.Profiling;

/// <summary>The section of a job file for a party whose table is used in place.</summary>
/// <param name="Name">The party.</param>
/// <param name="Table">Its table.</param>
internal sealed record PartyDraft(string Name, TableProfile Table)
{
    /// <summary>None at a partner.</summary>
    public IReadOnlyList<LabelSpec> Labels { get; init; } = [];

    /// <summary>At a partner, what it is joined by.</summary>
    public KeyDraft? Key { get; init; }

    /// <summary>The item that is scored. By default, a category with an item's name.</summary>
    public string? Target { get; init; }

    /// <summary>Columns that hold ids, whatever they look like.</summary>
    public IReadOnlyList<string> IdColumns { get; init; } = [];

    public IReadOnlyList<string> Ignored { get; init; } = [];

    /// <summary>At the label party, the column of each row's time, if a partner has a log.</summary>
    public string? Time { get; init; }

    private string[] LastColumns => Key?.Partner ?? [.. Labels.Select(label => label.Column)];

    /// <summary>Guesses the features, then reads the whole table as training will, so that what it would refuse is said here.</summary>
    /// <returns>The guesses, those that are left out too, and the number of rows.</returns>
    public (FeatureGuess[] Features, long Rows) Read(Action<string> log)
    {
        FeatureGuess[] guesses = GuessFeatures();
        Table.WarnOfLeftOut(guesses, Ignored, log);
        if (Labels.Count == 0 && guesses.All(guess => guess.Type is null))
        {
            throw new InputException(
                $"{Table.Path} has no column that could be a feature, and a partner needs one. Mend a column that is left out, or do without {Name}."
            );
        }

        int[] numbers = [.. Enumerable.Range(0, guesses.Length).Where(feature => guesses[feature].Type == FeatureType.Number)];
        NumberCells[] cells = [.. numbers.Select(feature => new NumberCells(guesses[feature].Name))];
        long rows = Scan(
            cells,
            [.. guesses.Where(guess => guess.Type is not (null or FeatureType.Number)).Select(guess => guess.Name)],
            log
        );
        foreach ((int feature, NumberCells column) in numbers.Zip(cells))
        {
            column.Warn(Table.Path, log);
            if (column.HasWords)
            {
                guesses[feature] = guesses[feature].With("text_as_missing: true");
            }
        }

        return (guesses, rows);
    }

    /// <param name="job">Inside <c>parties</c>.</param>
    /// <param name="folder">The job file's.</param>
    /// <param name="features">From <see cref="Read"/>.</param>
    public void Describe(JobText job, string folder, IEnumerable<FeatureGuess> features)
    {
        string path = JobText.PathFrom(folder, Table.Path);
        job.Add(1, $"{Name}:");
        if (Labels.Count > 0)
        {
            job.Add(2, $"data: {{ train: {path} }}   # validation and test files go here too");
            job.Add(
                2,
                Labels is [LabelSpec only]
                    ? [$"label: {JobText.Label(only)}"]
                    : ["label:", .. Labels.Select(label => $"  - {JobText.Label(label)}")]
            );
            job.Add(2, Time is null ? [] : [$"time: {JobText.Scalar(Time)}"]);
        }
        else if (Key is not null)
        {
            job.Add(2, $"data: {path}   # one row for each key, in any order").Add(2, Key.Lines());
        }
        else
        {
            job.Add(2, $"data: {path}", "# There is no key, so the rows are aligned one by one with the label party's.");
        }

        job.Add(2, Table.FormatLines()).Add(2, "features:").Add(3, features.Select(guess => guess.Line()));
    }

    /// <summary>A list of the target's ids is a history, and shares the target's embeddings.</summary>
    private static FeatureGuess AsHistoryOf(string target, HashSet<string> items, FeatureGuess guess)
    {
        bool listsItems = 2 * guess.Ids.Count(items.Contains) > guess.Ids.Count && 5 * guess.Ids.Count > items.Count;
        if (guess.Type is not (FeatureType.Sequence or FeatureType.Categories) || !listsItems)
        {
            return guess;
        }

        FeatureGuess history = guess.With($"shares: {JobText.Scalar(target)}") with { Type = FeatureType.Sequence, Dim = null };
        return guess.Ids.Contains("0") && !items.Contains("0") ? history.With("padding: \"0\"") : history;
    }

    private FeatureGuess[] GuessFeatures()
    {
        string[] notFeatures = [.. Ignored, .. LastColumns];
        FeatureGuess[] guesses = [.. Table.Without(notFeatures).Select(Guess)];
        string? target = Target is null
            ? guesses.FirstOrDefault(guess => guess.Type == FeatureType.Category && ColumnRoles.IsItem(guess.Name))?.Name
            : Table.Column(Target).Name;
        if (target is null)
        {
            return guesses;
        }

        HashSet<string> items = [.. Table.Column(target).Counts.Keys];
        var scored = new FeatureGuess(target, FeatureType.Category, $"the item that is scored, {Wording.Count(items.Count)} values")
        {
            Dim = 16,
            IsTarget = true,
        };
        return [.. guesses.Select(guess => guess.Name == target ? scored : AsHistoryOf(target, items, guess))];
    }

    private FeatureGuess Guess(ColumnProfile column)
    {
        if (TableProfile.IsAmong(column.Name, IdColumns))
        {
            FeatureGuess id = ColumnGuesser.Category(column);
            return id.Type is null ? id with { Reason = $"{id.Reason}. It is no feature, but is still read as an id" } : id;
        }

        // In a table with one row per key, a time is a fact like any other: when the customer joined.
        return Key is null && ColumnGuesser.HoldsEpochTimes(column)
            ? FeatureGuess.LeftOut(column.Name, "it seems to be the row's time")
            : ColumnGuesser.Of(column);
    }

    private long Scan(NumberCells[] numbers, string[] otherFeatures, Action<string> log)
    {
        string[] columns = [.. numbers.Select(number => number.Name), .. otherFeatures, .. LastColumns];
        using var table = new TableReader(Table.Path, columns, Table.Format);
        var keys = new KeyIndex();
        KeySpec? key = Key is null ? null : new(Key.Partner);
        long rows = 0;
        var labels = new LabelCollector(Labels);
        while (table.Read())
        {
            if (key is not null && !keys.Add(table, columns.Length - key.Columns.Count, key))
            {
                continue;
            }

            rows++;
            labels.Add(table, columns.Length - Labels.Count);
            for (int column = 0; column < numbers.Length; column++)
            {
                numbers[column].Read(table, column);
            }
        }

        foreach (string warning in keys.Warnings())
        {
            log($"warning: {warning}");
        }

        if (rows == 0)
        {
            throw keys.NoKeys(table);
        }

        foreach (TaskLabels task in labels.Finish().Where(task => !task.Values.Where(float.IsFinite).Distinct().Skip(1).Any()))
        {
            throw new InputException(
                task.IsBinary
                    ? $"{Table.Path}: {Wording.Count(task.Values.Count(value => value == 1))} of the {Wording.Count(rows)} rows are positive, and both classes are needed. "
                        + $"Check --label, --positive and --positive-above against the values of {Wording.Quote(task.Spec.Column)}."
                    : $"{Table.Path}: {Wording.Quote(task.Spec.Column)} has fewer than two values, so there is nothing to learn. Check --label."
            );
        }

        return rows;
    }
}
