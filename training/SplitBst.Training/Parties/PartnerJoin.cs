using SplitBst.Core.Jobs;
using SplitBst.Core.Tables;
using SplitBst.Core.Text;
using SplitBst.Training.Data;

namespace SplitBst.Training.Parties;

/// <summary>A partner, and how its rows meet the label party's.</summary>
internal sealed record PartnerJoin(IPartner Partner, RowJoin Rows, bool IsFrozen)
{
    public IWireTap? Tap { get; init; }

    public static async Task<PartnerJoin> OfAsync(
        Job job,
        PartySpec spec,
        IPartner partner,
        PartnerOffer offer,
        LabelData data,
        Action<string> log,
        CancellationToken cancellation
    )
    {
        // Of a partner that does not say, the label party's own job file may.
        bool isFrozen = offer.IsFrozen ?? spec.Protection?.IsFrozen == true;
        if (spec.Key is null)
        {
            return new PartnerJoin(partner, RowJoin.ByRow(job.LabelParty, spec, data.Rows.SplitSizes, offer.SplitSizes), isFrozen);
        }

        TextColumn keys = data.Keys[spec.Key];
        KeyMatch match = await partner.MatchAsync(keys.Distinct, cancellation);
        var rows = RowJoin.ByKey(job.LabelParty, spec, keys, match.Shared, match.PartnerKeys);
        log(
            $"{spec.Name} has {Wording.Count(rows.Slots)} of {job.LabelParty.Name}'s {Wording.Count(keys.Distinct.Count)} keys, "
                + $"which covers {Wording.Count(rows.RowsCovered)} of {Wording.Count(rows.SlotOfRow.Length)} rows"
                + (
                    rows.RowsCovered == rows.SlotOfRow.Length ? ""
                    : spec.Unmatched == Unmatched.Keep ? $"; the others train with {spec.Name} absent"
                    : "; the others are dropped"
                )
        );
        return new PartnerJoin(partner, rows, isFrozen);
    }
}
