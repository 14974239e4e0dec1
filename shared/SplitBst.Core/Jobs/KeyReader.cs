using SplitBst.Core.Tables;
using SplitBst.Core.Text;

namespace SplitBst.Core.Jobs;

/// <summary>Reads how a partner's section joins it to the label party.</summary>
internal static class KeyReader
{
    private const string Case = "case";
    private const string Spaces = "spaces";

    private static readonly string[] Dependent = ["label_party_key", "normalise", "hashed_at", "unmatched"];

    /// <returns>Null without a key.</returns>
    public static (KeySpec Partner, KeySpec LabelParty)? Read(string partner, JobSection section)
    {
        IReadOnlyList<string>? columns = ColumnsOf(section, "key");
        if (columns is null)
        {
            foreach (string setting in Dependent.Where(section.Has))
            {
                section.Report(setting, "is for a partner with a key. Remove it, or add 'key'.");
            }
            return null;
        }
        IReadOnlyList<string> theirs = ColumnsOf(section, "label_party_key") ?? columns;
        if (theirs.Count != columns.Count)
        {
            section.Report(
                "label_party_key",
                $"has {theirs.Count} column(s), and 'key' has {columns.Count}. Name the same parts, in the same order."
            );
        }
        IReadOnlyList<string> steps = section.OneOrMore("normalise") ?? [];
        foreach (string step in steps.Except([Case, Spaces]))
        {
            section.Report(
                "normalise",
                $"has {Wording.Quote(step)}. Write [{Case}, {Spaces}] or one of them; for SHA-256, see 'hashed_at'."
            );
        }
        string? hashedAt = section.Text("hashed_at");
        if (hashedAt is not null && columns.Count > 1)
        {
            section.Report("hashed_at", "is for a key of one column. Give both sides the hash as one column, and remove it.");
        }
        var key = new KeySpec(columns) { FoldsCase = steps.Contains(Case), DropsSpaces = steps.Contains(Spaces) };
        return (key with { Hash = HashOf(hashedAt == partner) }, key with { Columns = theirs, Hash = HashOf(hashedAt != partner) });

        KeyHash HashOf(bool isHeld) =>
            (hashedAt, isHeld) switch
            {
                (null, _) => KeyHash.None,
                (_, true) => KeyHash.Held,
                _ => KeyHash.Apply,
            };
    }

    /// <summary>What both sides must say alike of a key, beside its columns' names. Nothing, of a plain one.</summary>
    public static object? Agreed(PartySpec partner) =>
        partner.Key is not { IsPlain: false } key
            ? null
            : new
            {
                Columns = key.Columns.Count,
                Normalise = string.Join(", ", new[] { key.FoldsCase ? Case : null, key.DropsSpaces ? Spaces : null }.OfType<string>()),
                HashedAt = key.Hash == KeyHash.None ? null
                : key.Hash == KeyHash.Held ? partner.Name
                : "the label party",
            };

    private static IReadOnlyList<string>? ColumnsOf(JobSection section, string setting)
    {
        IReadOnlyList<string>? columns = section.OneOrMore(setting);
        if (columns is not null && (columns.Count == 0 || columns.Distinct().Count() < columns.Count))
        {
            section.Report(setting, "must name a column, or several different ones as in [user_id, month].");
        }
        return columns;
    }
}
