using SplitBst.Core.Features;
using SplitBst.Core.Jobs;

namespace SplitBst.Training.Data;

/// <summary>The label party's rows, with each row's label and its keys for the partners.</summary>
internal sealed class LabelData
{
    public LabelData(Job job)
    {
        PartySpec party = job.LabelParty;
        string[] keyNames = [.. job.Partners.Select(partner => partner.Key).OfType<string>().Distinct()];
        KeyColumn[] keys = [.. keyNames.Select(_ => new KeyColumn())];
        List<bool> labels = [];
        Rows = new PartyRows(party, [party.Label!.Column, .. keyNames], (table, first) =>
        {
            labels.Add(party.Label.Read(table, first));
            for (int key = 0; key < keys.Length; key++)
            {
                keys[key].Add(table.Key(first + 1 + key));
            }
        });
        Labels = [.. labels];
        Keys = keyNames.Zip(keys).ToDictionary();
    }

    public PartyRows Rows { get; }

    public bool[] Labels { get; }

    /// <summary>By column name.</summary>
    public IReadOnlyDictionary<string, KeyColumn> Keys { get; }

    public bool[] LabelsOf(int[] rows) => [.. rows.Select(row => Labels[row])];
}

/// <summary>A column of join keys, each distinct key stored once.</summary>
internal sealed class KeyColumn
{
    private readonly Vocabulary _distinct = Vocabulary.Growing();
    private readonly List<int> _indexOfRow = [];

    public IReadOnlyList<string> Distinct => _distinct.Values;

    /// <summary>For each row, its key's place in <see cref="Distinct"/>.</summary>
    public IReadOnlyList<int> IndexOfRow => _indexOfRow;

    public void Add(ReadOnlySpan<char> key) => _indexOfRow.Add(_distinct.IdOf(key) - Vocabulary.Reserved);
}
