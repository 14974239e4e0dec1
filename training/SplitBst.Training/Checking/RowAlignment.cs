using SplitBst.Core.Jobs;
using SplitBst.Core.Tables;
using SplitBst.Core.Text;

namespace SplitBst.Training.Checking;

/// <summary>Compares the id columns that two tables have in common, where their rows are paired one by one.</summary>
internal static class RowAlignment
{
    /// <summary>With fewer values, two columns of one name may well be different things.</summary>
    private const int LeastValuesOfUnnamedId = 20;

    public static IEnumerable<string> Warnings(PartySpec labelParty, PartySpec partner)
    {
        foreach ((string? ours, string? theirs) in labelParty.Data.BySplit().Zip(partner.Data.BySplit()))
        {
            if (ours is null || theirs is null)
            {
                continue;
            }

            string[] common = [.. Names(ours, labelParty).Intersect(Names(theirs, partner))];
            if (common.Length == 0)
            {
                continue;
            }

            using var ourRows = new TableReader(ours, common, labelParty.Format);
            using var theirRows = new TableReader(theirs, common, partner.Format);
            if (Compare(ourRows, theirRows, common).FirstOrDefault(column => column.Differing > 0 && column.IsId) is { } column)
            {
                yield return $"{ours} and {theirs} are aligned row by row, but their column {Wording.Quote(column.Name)} disagrees in "
                    + $"{Wording.Count(column.Differing)} rows, first on {column.FirstRow}. Put the rows in the same order, or give {partner.Name} that column as its 'key'.";
            }
        }
    }

    /// <summary>Those that stand once in the header.</summary>
    private static IEnumerable<string> Names(string path, PartySpec party) =>
        TableReader
            .HeaderOf(path, party.Format, [.. party.Features.Select(feature => feature.Name)])
            .CountBy(TableHeader.Loose)
            .Where(name => name.Key.Length > 0 && name.Value == 1)
            .Select(name => name.Key);

    private static Comparison[] Compare(TableReader ours, TableReader theirs, string[] names)
    {
        Comparison[] columns = Array.ConvertAll(names, name => new Comparison(name));
        while (ours.Read() && theirs.Read())
        {
            for (int column = 0; column < columns.Length; column++)
            {
                columns[column].Add(ours, theirs, column);
            }
        }

        return columns;
    }

    private sealed class Comparison(string name)
    {
        private const int SampleValues = 100_000;

        private readonly HashSet<string> _ours = [];
        private readonly HashSet<string> _theirs = [];

        public string Name => name;

        public int Differing { get; private set; }

        public string? FirstRow { get; private set; }

        /// <summary>By its name, or because both sides hold the same many values.</summary>
        public bool IsId =>
            ColumnRoles.IsUser(name)
            || ColumnRoles.IsItem(name)
            || name == "id"
            || name.EndsWith("_id", StringComparison.Ordinal)
            || (_ours.Count >= LeastValuesOfUnnamedId && _ours.Count(_theirs.Contains) > 0.95 * Math.Max(_ours.Count, _theirs.Count));

        public void Add(TableReader ours, TableReader theirs, int column)
        {
            if (ours.Key(column).SequenceEqual(theirs.Key(column)))
            {
                return;
            }

            FirstRow ??= ours.Row;
            if (++Differing <= SampleValues)
            {
                _ours.Add(ours.Key(column).ToString());
                _theirs.Add(theirs.Key(column).ToString());
            }
        }
    }
}
