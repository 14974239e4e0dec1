using System.Globalization;
using SplitBst.Core.Cells;
using SplitBst.Core.Features;
using SplitBst.Core.Jobs;
using SplitBst.Core.Text;

namespace SplitBst.Core.Profiling;

/// <summary>Writes a commented job file from a look at each party's table. What is not given is guessed.</summary>
/// <param name="Tables">Each party's table, the label party's first.</param>
/// <param name="Format">What the user has said about their spellings.</param>
/// <param name="Log">Receives warnings.</param>
internal sealed record JobDraft(IReadOnlyList<(string Party, string Path)> Tables, CellFormat Format, Action<string> Log)
{
    public string? Label { get; init; }

    public double? PositiveAbove { get; init; }

    public string? Key { get; init; }

    public string? Target { get; init; }

    public void Write(string jobPath)
    {
        if (File.Exists(jobPath))
        {
            throw new InputException($"{jobPath} exists, and may hold your edits. Remove it, or choose another --out.");
        }

        foreach ((string party, _) in Tables)
        {
            PartyReader.RequireName(party);
        }

        string folder = Path.GetDirectoryName(Path.GetFullPath(jobPath))!;
        var own = TableProfile.Of(Tables[0].Path, Format, [.. new[] { Label, Target, Key }.OfType<string>()]);
        ColumnProfile label =
            Label is not null ? own.Column(Label)
            : own.Columns.Where(column => ColumnRoles.IsOutcome(column.Name)).ToArray() is [var only] ? only
            : throw new InputException(
                $"{own.Path}: say which column is the label with --label, and give its table first. The header has {Wording.List(own.Columns.Select(column => column.Name))}."
            );

        JobText job = new JobText()
            .Comment(
                $"Written by 'splitbst init' from the first {Wording.Count(TableProfile.SampleRows)} rows of each table. The types and sizes are guesses:"
            )
            .Comment("read them over, remove whatever is not known at the moment of scoring, and run 'splitbst check'.")
            .Add(0, $"name: {JobText.Scalar(Path.GetFileNameWithoutExtension(jobPath))}", "model: bst-plus   # or bst", "parties:");
        AddParty(
            job,
            Tables[0].Party,
            $"data: {{ train: {JobText.PathFrom(folder, own.Path)} }}   # validation and test files go here too",
            LabelLine(label),
            FeatureGuess.ForParty(own, [label.Name], Target)
        );
        foreach ((string party, string path) in Tables.Skip(1))
        {
            var table = TableProfile.Of(path, Format, Key is null ? [] : [Key]);
            string? key = Key
                ?? table
                    .Columns.Where(column => column.IsUnique && own.Has(column.Name))
                    .OrderByDescending(column => ColumnRoles.IsUser(column.Name))
                    .FirstOrDefault()
                    ?.Name;
            if (key is null && table.Rows != own.Rows)
            {
                throw new InputException(
                    $"{path} shares no column of unique values with {own.Path}, and has another number of rows. Name the column to join by with --key."
                );
            }

            if (key is null)
            {
                Log(
                    $"warning: {path} shares no key with {own.Path}, so their rows are paired one by one. If they are in another order, name the column to join by with --key"
                );
            }

            AddParty(
                job,
                party,
                $"data: {JobText.PathFrom(folder, path)}",
                key is null
                    ? "# There is no key, so the rows are aligned one by one with the label party's."
                    : $"key: {JobText.Scalar(key)}   # one row for each, in any order",
                FeatureGuess.ForParty(
                    table,
                    table.Columns.Select(column => column.Name).Where(name => key is not null && table.Column(key).Name == name),
                    target: null
                )
            );
        }

        job.Add(0, TrainingDefaults.Line(own.Rows, hasValidation: false)).Save(jobPath);
    }

    private void AddParty(JobText job, string party, string data, string role, FeatureGuess[] features)
    {
        FeatureGuess.WarnOfLeftOut(features, Log);
        job.Add(1, $"{party}:")
            .Add(2, [data, role, .. JobText.FormatOf(Format), "features:"])
            .Add(3, features.Select(guess => guess.Line()));
    }

    private string LabelLine(ColumnProfile label)
    {
        string column = $"column: {JobText.Scalar(label.Name)}";
        if (PositiveAbove is double threshold)
        {
            return string.Create(CultureInfo.InvariantCulture, $"label: {{ {column}, positive_above: {threshold} }}");
        }

        return label.Counts.Keys.FirstOrDefault(value => LabelSpec.AsClass(value) is null) is { } other
            ? throw new InputException(
                $"{Tables[0].Path}, column {Wording.Quote(label.Name)}: {Wording.Quote(other)} is not 0/1, true/false or yes/no. For ratings, add --positive-above NUMBER."
            )
            : $"label: {{ {column} }}";
    }
}
