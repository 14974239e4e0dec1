using SplitBst.Core;
using SplitBst.Core.Jobs;
using SplitBst.Core.Tables;
using SplitBst.Core.Tasks;
using SplitBst.Core.Text;

namespace SplitBst.Training.Data;

/// <summary>The label party's rows, with each row's label, its weight, its user and its keys for the partners.</summary>
internal sealed class LabelData
{
    public LabelData(Job job)
    {
        PartySpec party = job.LabelParty;
        string[] keyNames = [.. job.Partners.Select(partner => partner.Key).Append(job.UserColumn).OfType<string>().Distinct()];
        TextColumn[] keys = [.. keyNames.Select(name => new TextColumn(name))];
        HasClasses = party.Label!.Task == TaskKind.Binary;
        List<bool> labels = [];
        List<float> weights = [];
        Rows = new PartyRows(
            party,
            [party.Label!.Column, .. keyNames, .. party.Weight is null ? [] : new[] { party.Weight }],
            (table, first) =>
            {
                if (HasClasses)
                {
                    labels.Add(party.Label.Read(table, first));
                }
                for (int key = 0; key < keys.Length; key++)
                {
                    keys[key].Add(table.Key(first + 1 + key));
                }

                if (party.Weight is not null)
                {
                    weights.Add(ReadWeight(table, first + 1 + keys.Length));
                }
            }
        );
        Labels = [.. labels];
        Weights = party.Weight is null ? null : [.. weights];
        Keys = keyNames.Zip(keys).ToDictionary();
        Users = job.UserColumn is { } user ? Keys[user] : null;
    }

    public PartyRows Rows { get; }

    /// <summary>The label is yes or no. Otherwise it is one of the features, and <see cref="Labels"/> is empty.</summary>
    public bool HasClasses { get; }

    public bool[] Labels { get; }

    public float[]? Weights { get; }

    /// <summary>By column name.</summary>
    public IReadOnlyDictionary<string, TextColumn> Keys { get; }

    public TextColumn? Users { get; }

    public bool[] LabelsOf(int[] rows) => Array.ConvertAll(rows, row => Labels[row]);

    /// <summary>1 for each of the rows, 0 for every other.</summary>
    public int[] UsesOf(int[] rows)
    {
        int[] uses = new int[Rows.Rows.Count];
        Array.ForEach(rows, row => uses[row] = 1);
        return uses;
    }

    public double MeanWeightOf(Job job, int[] rows)
    {
        double mean = Weights is { } weights ? rows.Average(row => (double)weights[row]) : 1;
        return mean > 0
            ? mean
            : throw new InputException(
                $"{job.LabelParty.Data.Train}: every weight in {Wording.Quote(job.LabelParty.Weight)} is 0. Give some rows a weight above 0."
            );
    }

    private static float ReadWeight(TableReader table, int column) =>
        table.Number(column) is >= 0 and < 1e30 and double weight
            ? (float)weight
            : throw table.Mistake(column, $"{Wording.Quote(table.Text(column))} is not a weight. Write a number of 0 or more.");
}
