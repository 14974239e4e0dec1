using SplitBst.Core.Jobs;
using SplitBst.Core.Randomness;

namespace SplitBst.Core.Preparation.Events;

/// <summary>An example for every event, with the items, outcomes and times of its history: the label party's tables, and the features that read them.</summary>
internal sealed class HistoryExamples
{
    private const int ItemDim = 16;

    /// <summary>Outcomes with more values than this are amounts, not grades.</summary>
    private const int MostGrades = 20;

    private readonly EventLog _log;
    private readonly int _length;
    private readonly OutcomeRule _rule;
    private readonly string _items;
    private readonly string _outcomes;
    private readonly string _times;
    private readonly string _time;
    private readonly string _label;

    public HistoryExamples(EventLog log, int length, OutcomeRule rule)
    {
        (_log, _length, _rule) = (log, length, rule);
        HashSet<string> taken = new(
            [log.Users.Name, log.Items.Name, .. log.Others.Select(column => column.Name)],
            StringComparer.OrdinalIgnoreCase
        );
        (_items, _outcomes, _times, _time, _label) = (
            Free("history_items"),
            Free("history_outcomes"),
            Free("history_times"),
            Free("time"),
            Free("label")
        );

        string Free(string name) => taken.Contains(name) ? Free($"{name}_") : name;
    }

    /// <summary>Stands in for the embedding of the user's id, if it is set.</summary>
    public UserTotals? Totals { get; init; }

    /// <summary>The value of <c>data</c> for the tables that <see cref="Write"/> wrote.</summary>
    public string DataSetting { get; private set; } = "";

    /// <param name="folder">Receives a folder for the party.</param>
    /// <param name="party">The label party.</param>
    /// <param name="splitOf">An event's split; null to leave it out of the examples, though not of the histories.</param>
    /// <param name="isKept">The events that count at all; null for every one.</param>
    /// <param name="negatives">How many to make up for each event, and from what stream.</param>
    public PreparedData Write(
        string folder,
        string party,
        Func<int, Split?> splitOf,
        bool[]? isKept = null,
        (int Count, SeededRandom Random)? negatives = null
    )
    {
        bool[] isPositive = [.. (_log.Outcomes?.Distinct ?? []).Select(_rule.IsPositive)];
        using var tables = new ExampleTables(
            folder,
            party,
            [
                ExampleColumn.Of(_log.Users),
                ExampleColumn.Target(_log.Items.Name, _log.Items),
                ExampleColumn.Time(_time, _log),
                .. _log.Others.Select(column => ExampleColumn.Of(column)),
                ExampleColumn.History(_items, _log.Items),
                .. _log.Outcomes is null ? [] : new[] { ExampleColumn.History(_outcomes, _log.Outcomes) },
                ExampleColumn.HistoryTimes(_times, _log),
                .. Totals?.Columns ?? [],
                new ExampleColumn(_label, (table, example) => table.Write(IsPositive(example) ? "1" : "0")),
            ]
        );
        var tally = new ExampleTally(_length);
        foreach (ArraySegment<int> timeline in _log.Timelines(isKept))
        {
            Totals?.Begin(timeline, happening => IsPositive(new Example(happening, [])));
            IEnumerable<Example> examples = Examples.OfEveryEvent(_log, timeline, _length);
            if (negatives is (int count, SeededRandom random))
            {
                examples = Examples.WithNegatives(_log, timeline, examples, count, random);
            }

            foreach (Example example in examples)
            {
                if (splitOf(example.Event) is Split split)
                {
                    tables.Write(split, example);
                    tally.Add(split, example, IsPositive(example));
                }
            }
        }

        tally.RequireBothClasses();
        tables.Commit();
        DataSetting = tables.DataSetting;
        return tally.Result(JobText.PathIn(folder));

        bool IsPositive(Example example) =>
            example.SampledItem is null && (_log.Outcomes is null || isPositive[_log.Outcomes.Codes[example.Event]]);
    }

    /// <summary>Adds the label party's section, up to the end of these features.</summary>
    /// <param name="job">Inside <c>parties</c>.</param>
    /// <param name="party">The label party.</param>
    /// <param name="attributes">The lines of the item's attribute features; none if there is no item table.</param>
    public void Describe(JobText job, string party, IReadOnlyList<string> attributes)
    {
        string item = JobText.Scalar(_log.Items.Name),
            user = JobText.Scalar(_log.Users.Name);
        job.Add(1, $"{party}:")
            .Add(2, $"data: {DataSetting}", $"label: {{ column: {_label} }}", $"user: {user}", "features:")
            .Add(3, Totals is null ? [$"{user}: {{ type: category, dim: 8 }}"] : UserTotals.Features);
        if (attributes.Count == 0)
        {
            job.Add(3, $"{item}: {{ type: category, dim: {ItemDim}, target: true }}");
        }
        else
        {
            job.Add(3, $"{item}:")
                .Add(4, "type: category", $"dim: {ItemDim}", "target: true", "attributes:")
                .Add(5, $"data: {party}/items.csv", "features:")
                .Add(6, attributes);
        }

        job.Add(
            3,
            $"{_items}: {{ type: sequence, length: {_length}, shares: {item} }}",
            $"{_times}: {{ type: time-gap, along: {_items}, until: {_time} }}"
        );
        if (_log.Outcomes is { } outcomes)
        {
            job.Add(
                3,
                $"{_outcomes}: {{ type: {(_rule.Above is not null && outcomes.Distinct.Count > MostGrades ? "number, buckets: 16" : "category")}, along: {_items} }}"
            );
        }
    }
}
