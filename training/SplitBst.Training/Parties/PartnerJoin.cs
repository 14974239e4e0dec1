using SplitBst.Core;
using SplitBst.Core.Jobs;
using SplitBst.Core.Tables;
using SplitBst.Core.Text;
using SplitBst.Training.Data;

namespace SplitBst.Training.Parties;

/// <summary>The label party's view of one partner: which of the partner's slots goes with each of its own rows.</summary>
/// <param name="Spec">The partner's section of the job.</param>
/// <param name="Partner">The way to reach it.</param>
/// <param name="SlotOfRow"><see cref="KeyIndex.Absent"/> where the partner lacks the row's key.</param>
/// <param name="Slots">How many slots there are.</param>
internal sealed record PartnerJoin(PartySpec Spec, IPartner Partner, int[] SlotOfRow, int Slots)
{
    public static async Task<PartnerJoin> OfAsync(Job job, PartySpec spec, IPartner partner, PartnerOffer offer, LabelData data, Action<string> log, CancellationToken cancellation) =>
        spec.Key is null
            ? ByRow(job.LabelParty, spec, partner, offer.SplitSizes, data.Rows.SplitSizes)
            : ByKey(job.LabelParty, spec, partner, data.Keys[spec.Key], await partner.MatchAsync(data.Keys[spec.Key].Distinct, cancellation), log);

    public bool Keeps(int row) => Spec.Unmatched == Unmatched.Keep || SlotOfRow[row] != KeyIndex.Absent;

    public int[] Uses(int[] trainingRows)
    {
        int[] uses = new int[Slots];
        foreach (int row in trainingRows.Where(row => SlotOfRow[row] != KeyIndex.Absent))
        {
            uses[SlotOfRow[row]]++;
        }

        return uses;
    }

    private static PartnerJoin ByRow(PartySpec labelParty, PartySpec spec, IPartner partner, IReadOnlyList<int> theirs, IReadOnlyList<int> ours)
    {
        for (int split = 0; split < ours.Count; split++)
        {
            if (theirs[split] != ours[split])
            {
                throw new InputException(
                    $"{Describe(labelParty, split)} has {Wording.Count(ours[split])} rows, but {Describe(spec, split)} has {Wording.Count(theirs[split])}. " +
                    $"Without a key, rows are aligned one by one: give both the same rows in the same order, or give {spec.Name} a 'key' column.");
            }
        }

        return new PartnerJoin(spec, partner, [.. Enumerable.Range(0, ours.Sum())], ours.Sum());

        static string Describe(PartySpec party, int split) =>
            party.Data.BySplit()[split] is { Length: > 0 } path ? path : $"{party.Name}'s {DataFiles.SplitNames[split]} file";
    }

    private static PartnerJoin ByKey(PartySpec labelParty, PartySpec spec, IPartner partner, KeyColumn keys, KeyMatch match, Action<string> log)
    {
        (IReadOnlyList<string> shared, int partnerKeys) = match;
        if (shared.Count == 0)
        {
            throw new InputException(
                $"{labelParty.Name} and {spec.Name} share no value of {Wording.Quote(spec.Key)} ({Wording.Count(keys.Distinct.Count)} and {Wording.Count(partnerKeys)} keys). " +
                $"Keys are compared as text, and {labelParty.Name}'s look like {Wording.List(keys.Distinct.Take(3))}. " +
                "Check for leading zeros, upper and lower case, a prefix, or hashing on one side only.");
        }

        Dictionary<string, int> slotOfKey = shared.Index().ToDictionary(slot => slot.Item, slot => slot.Index);
        int[] slotOfDistinct = [.. keys.Distinct.Select(key => slotOfKey.GetValueOrDefault(key, KeyIndex.Absent))];
        int[] slotOfRow = [.. keys.IndexOfRow.Select(key => slotOfDistinct[key])];
        int unmatched = slotOfRow.AsSpan().Count(KeyIndex.Absent);
        log($"{spec.Name} has {Wording.Count(shared.Count)} of {labelParty.Name}'s {Wording.Count(keys.Distinct.Count)} keys, " +
            $"which covers {Wording.Count(slotOfRow.Length - unmatched)} of {Wording.Count(slotOfRow.Length)} rows" +
            (unmatched == 0 ? "" : spec.Unmatched == Unmatched.Keep ? $"; the others train with {spec.Name} absent" : "; the others are dropped"));
        return new PartnerJoin(spec, partner, slotOfRow, shared.Count);
    }
}
