using SplitBst.Core;
using SplitBst.Core.Cells;
using SplitBst.Core.Jobs;
using SplitBst.Core.Tables;
using SplitBst.Core.Tasks;
using SplitBst.Core.Text;

namespace SplitBst.Preparation.Profiling;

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

    /// <summary>Columns of any table that are to be no features.</summary>
    public IReadOnlyList<string> Ignored { get; init; } = [];

    public void Write(string jobPath)
    {
        RequireSound(jobPath);
        var own = TableProfile.Of(Tables[0].Path, Format, [.. new[] { Label, Target, Key }.OfType<string>()]);
        TableProfile[] others = [.. Tables.Skip(1).Select(table => TableProfile.Of(table.Path, Format, Key is null ? [] : [Key]))];
        TableProfile.RequireIgnoredAmong(Ignored, [own, .. others]);
        LabelSpec label = LabelOf(own);
        if (Target is not null && TableProfile.IsAmong(Target, [label.Column, .. Ignored]))
        {
            throw new InputException($"--target {Wording.Quote(Target)} is the label, or is ignored. Name the column of the scored item.");
        }

        PartyDraft[] partners = [.. others.Select((table, index) => PartnerOf(Tables[index + 1].Party, table, own, label))];
        var labelParty = new PartyDraft(Tables[0].Party, own)
        {
            Label = label,
            Target = Target,
            IdColumns = [.. partners.Select(partner => partner.Key).OfType<string>()],
            Ignored = Ignored,
        };
        (FeatureGuess[] features, long rows) = labelParty.Read(Log);
        if (partners.Length == 0 && features.All(guess => guess.Type is null))
        {
            throw new InputException($"{own.Path} has no column that could be a feature. Mend one that is left out, or add a partner.");
        }

        string folder = Path.GetDirectoryName(Path.GetFullPath(jobPath))!;
        JobText job = new JobText()
            .Comment(
                $"Written by 'splitbst init' from the first {Wording.Count(TableProfile.SampleRows)} rows of each table. The types and sizes are guesses:"
            )
            .Comment("read them over, remove whatever is not known at the moment of scoring, and run 'splitbst check'.")
            .Add(0, $"name: {JobText.Scalar(Path.GetFileNameWithoutExtension(jobPath))}", "model: bst-plus   # or bst", "parties:");
        labelParty.Describe(job, folder, features);
        foreach (PartyDraft partner in partners)
        {
            (FeatureGuess[] partnerFeatures, long partnerRows) = partner.Read(Log);
            if (partner.Key is null)
            {
                CheckAligned(own, rows, partner.Table, partnerRows);
            }

            partner.Describe(job, folder, partnerFeatures);
        }

        job.Add(0, TrainingDefaults.Line(rows, hasValidation: false)).Save(jobPath);
    }

    /// <summary>A few repeated or empty keys do not count against a column; measurements, which may well all differ, are no keys.</summary>
    private static bool CouldBeKey(ColumnProfile column)
    {
        bool isNamedSo = ColumnRoles.IsCode(column.Name);
        bool hasFractions = column.ShareOf(value => value.Contains('.', StringComparison.Ordinal) && CellShapes.IsNumber(value)) > 0.5;
        int rows = column.Filled + column.Empty;
        return !hasFractions && (isNamedSo ? column.Counts.Count > 0.5 * rows : column.Counts.Count >= 0.95 * rows);
    }

    private void RequireSound(string jobPath)
    {
        if (File.Exists(jobPath))
        {
            throw new InputException($"{jobPath} exists, and may hold your edits. Remove it, or choose another --out.");
        }

        foreach ((string party, _) in Tables)
        {
            PartyReader.RequireName(party);
        }

        if (Tables.DistinctBy(table => table.Party, StringComparer.OrdinalIgnoreCase).Count() < Tables.Count)
        {
            throw new InputException("Give each party its own name: upper and lower case do not tell them apart.");
        }
    }

    private LabelSpec LabelOf(TableProfile own)
    {
        ColumnProfile[] found = Label is null
            ? [.. own.Without(Ignored).Where(column => ColumnRoles.IsOutcome(column.Name))]
            : [own.Column(Label)];
        if (found is not [ColumnProfile label])
        {
            throw new InputException(
                $"{own.Path}: say which column is the label with --label, and give its table first. The header has {Wording.List(own.Names)}."
            );
        }

        if (PositiveAbove is null && label.Counts.Keys.FirstOrDefault(value => CellParser.AsClass(value) is null) is { } other)
        {
            throw new InputException(
                $"{own.Path}, column {Wording.Quote(label.Name)}: {Wording.Quote(other)} is not 0/1, true/false or yes/no. "
                    + (
                        CellShapes.IsNumber(other)
                            ? "For ratings or counts, add --positive-above NUMBER."
                            : "Write the label in one of these ways."
                    )
            );
        }

        return new LabelSpec(label.Name, PositiveAbove);
    }

    private PartyDraft PartnerOf(string party, TableProfile table, TableProfile own, LabelSpec label)
    {
        string[] ignored = [.. Ignored];
        if (table.Has(label.Column) && !TableProfile.IsAmong(label.Column, Ignored))
        {
            Log($"warning: {table.Path}: {Wording.Quote(label.Column)} is left out: it has the label's name");
            ignored = [.. Ignored, label.Column];
        }

        return new PartyDraft(party, table) { Key = KeyOf(table, own, label), Ignored = ignored };
    }

    private string? KeyOf(TableProfile table, TableProfile own, LabelSpec label)
    {
        bool Overlaps(ColumnProfile column) =>
            !(table.IsWhole && own.IsWhole) || column.Counts.Keys.Any(own.Column(column.Name).Counts.ContainsKey);

        ColumnProfile? key = Key is not null
            ? table.Column(Key)
            : table
                .Without([label.Column])
                .Where(column => own.Has(column.Name) && CouldBeKey(column) && (ColumnRoles.IsCode(column.Name) || Overlaps(column)))
                .Where(column => table.Rows != own.Rows || column.Counts.Count >= 0.95 * table.Rows)
                .OrderByDescending(column => ColumnRoles.IsUser(column.Name))
                .ThenByDescending(column => ColumnRoles.IsCode(column.Name))
                .FirstOrDefault();
        if (key is not null && !Overlaps(key))
        {
            throw new InputException(
                $"{table.Path} and {own.Path} share no value of {Wording.Quote(key.Name)}: they have {Wording.List(key.Counts.Keys.Take(3))} "
                    + $"and {Wording.List(own.Column(key.Name).Counts.Keys.Take(3))}. Spell the keys alike, or name another column with --key."
            );
        }

        return key?.Name;
    }

    private void CheckAligned(TableProfile own, long rows, TableProfile table, long partnerRows)
    {
        if (partnerRows != rows)
        {
            throw new InputException(
                $"{table.Path} shares no column of unique values with {own.Path}, and has another number of rows. Name the column to join by with --key."
            );
        }

        Log(
            $"warning: {table.Path} shares no key with {own.Path}, so their rows are paired one by one. If they are in another order, name the column to join by with --key"
        );
    }
}
