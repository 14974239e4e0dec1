using SplitBst.Core.Tables;
using SplitBst.Core.Text;

namespace SplitBst.Core.Events;

internal enum Split : byte
{
    Train,
    Validation,
    Test,
}

/// <summary>A log's column that says in words which events train and which are held out.</summary>
internal static class SplitColumn
{
    /// <returns>The split of the event with an index.</returns>
    public static Func<int, Split?> Read(string path, TextColumn column)
    {
        Split[] splits = [.. column.Distinct.Select(SplitOf)];
        return splits.Contains(Split.Train)
            ? index => splits[column.Codes[index]]
            : throw new InputException(
                $"{path}: no row of {Wording.Quote(column.Name)} says train. Check which column is named as the split."
            );

        Split SplitOf(string word) =>
            Of(word)
            ?? throw new InputException(
                $"{path}, column {Wording.Quote(column.Name)}: {Wording.Quote(word)} is no split. Write train, validation or test in every row."
            );
    }

    public static Split? Of(string word) =>
        word.ToLowerInvariant() switch
        {
            "train" or "training" => Split.Train,
            "validation" or "valid" or "val" or "dev" => Split.Validation,
            "test" => Split.Test,
            _ => null,
        };
}
