using SplitBst.Core;
using SplitBst.Core.Features.Spellings;
using SplitBst.Core.Jobs;
using SplitBst.Core.Storage;
using SplitBst.Core.Tables;
using SplitBst.Core.Text;

namespace SplitBst.Training.Data;

/// <summary>Which of a partner's slots goes with each of the label party's rows.</summary>
/// <param name="Partner">The partner's section of the job.</param>
/// <param name="SlotOfRow"><see cref="KeyIndex.Absent"/> where the partner lacks the row's key.</param>
/// <param name="Slots">How many slots there are.</param>
internal sealed record RowJoin(PartySpec Partner, SpillList<int> SlotOfRow, int Slots)
{
    public int RowsCovered => SlotOfRow.Count - SlotOfRow.Span.Count(KeyIndex.Absent);

    public double ShareCovered => (double)RowsCovered / SlotOfRow.Count;

    public static RowJoin ByRow(PartySpec labelParty, PartySpec partner, IReadOnlyList<int> ours, IReadOnlyList<int> theirs)
    {
        for (int split = 0; split < ours.Count; split++)
        {
            if (theirs[split] != ours[split])
            {
                throw new InputException(
                    $"{Describe(labelParty, split)} has {Wording.Count(ours[split])} rows, but {Describe(partner, split)} has {Wording.Count(theirs[split])}. "
                        + $"Without a key, rows are aligned one by one: give both the same rows in the same order, or give {partner.Name} a 'key' column."
                );
            }
        }

        return new RowJoin(partner, new(ours.Sum(), row => row), ours.Sum());

        static string Describe(PartySpec party, int split) =>
            party.Data.BySplit()[split] is { Length: > 0 } path ? path : $"{party.Name}'s {DataFiles.SplitNames[split]} file";
    }

    public static RowJoin ByKey(PartySpec labelParty, PartySpec partner, TextColumn keys, IReadOnlyList<string> shared, int partnerKeys)
    {
        if (shared.Count == 0)
        {
            throw new InputException(
                $"{labelParty.Name} and {partner.Name} share no value of {Wording.Quote(partner.LabelPartyKey!.Name)} ({Wording.Count(keys.Distinct.Count)} and {Wording.Count(partnerKeys)} keys). "
                    + $"Keys are compared as text, and {labelParty.Name}'s look like {Wording.List(keys.Distinct.Take(3))}. "
                    + "Check for leading zeros, upper and lower case, a prefix, an ending such as ',0', or hashing on one side only; 'normalise' and 'hashed_at' are for case and for hashes."
            );
        }

        var slots = new IdIndex();
        foreach ((int slot, string key) in shared.Index())
        {
            slots.TryAdd(key, slot);
        }

        int[] slotOfDistinct = [.. keys.Distinct.Select(key => slots.Find(key))];
        return new RowJoin(partner, new(keys.Codes.Length, row => slotOfDistinct[keys.Codes[row]]), shared.Count);
    }

    public bool Keeps(int row) => Partner.Unmatched == Unmatched.Keep || SlotOfRow[row] != KeyIndex.Absent;

    /// <summary>For each slot, how many of the rows use it.</summary>
    public int[] Uses(int[] rows)
    {
        int[] uses = new int[Slots];
        foreach (int row in rows.Where(row => SlotOfRow[row] != KeyIndex.Absent))
        {
            uses[SlotOfRow[row]]++;
        }

        return uses;
    }
}
