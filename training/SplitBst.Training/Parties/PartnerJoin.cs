using SplitBst.Core.Jobs;
using SplitBst.Core.Tables;
using SplitBst.Core.Text;
using SplitBst.Training.Checkpoints;
using SplitBst.Training.Data;

namespace SplitBst.Training.Parties;

/// <summary>A partner, and how its rows meet the label party's.</summary>
internal sealed record PartnerJoin(IPartner Partner, RowJoin Rows, bool IsFrozen)
{
    public IWireTap? Tap { get; init; }

    /// <summary>Set once a sealed partner has sent them. Nothing more is asked of it.</summary>
    public HeldCutLayers? Sealed { get; init; }

    /// <summary>The matrices' bytes.</summary>
    public Traffic Traffic { get; } = new();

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
        bool isFrozen = job.LabelProtection.Sealed || (offer.IsFrozen ?? spec.Protection?.IsFrozen == true);
        if (spec.Key is null)
        {
            return new PartnerJoin(partner, RowJoin.ByRow(job.LabelParty, spec, data.Rows.SplitSizes, offer.SplitSizes), isFrozen);
        }

        TextColumn keys = data.Keys[spec.Name];
        KeyMatch match = await partner.MatchAsync(keys.Distinct, cancellation);
        var rows = RowJoin.ByKey(job.LabelParty, spec, keys, match.Shared, match.PartnerKeys);
        if (spec.HasLog)
        {
            var moments = new RowMoments(rows, data, job.TimePrecision);
            rows = moments.Join(await partner.AskAtAsync(moments.Asked).WaitAsync(cancellation));
        }
        log(
            $"{spec.Name} has {Wording.Count(match.Shared.Count)} of {job.LabelParty.Name}'s {Wording.Count(keys.Distinct.Count)} keys, "
                + (spec.HasLog ? $"and earlier events at {Wording.Count(rows.Slots)} of their times, " : "")
                + $"which covers {Wording.Count(rows.RowsCovered)} of {Wording.Count(rows.SlotOfRow.Count)} rows"
                + (
                    rows.RowsCovered == rows.SlotOfRow.Count ? ""
                    : spec.Unmatched == Unmatched.Keep ? $"; the others train with {spec.Name} absent"
                    : "; the others are dropped"
                )
        );
        return new PartnerJoin(partner, rows, isFrozen);
    }

    /// <summary>Has the partner finish its model by itself and stage its bundle, and fetches every cut layer.</summary>
    public async Task<PartnerJoin> SealAsync(string runId, LinkSettings link, Action<string> log, CancellationToken cancellation)
    {
        int width = await Partner.StartAsync(new RunPoint(runId, 0), uses: null, cancellation);
        await Partner.ExportAsync();
        var progress = new ProgressLines(log);
        return this with { Sealed = HeldCutLayers.Fetch(this, new MatrixCodec(link, width), fetched: Fetched) };

        void Fetched(int slots)
        {
            cancellation.ThrowIfCancellationRequested();
            if (Partner.WantsToStop && slots < Rows.Slots)
            {
                throw new RunStoppedException(
                    $"{Rows.Partner.Name} stopped the run while it sent its cut layers. Start both sides again to go on."
                );
            }
            progress.Report(() => $"{Rows.Partner.Name} has sent {Wording.Count(slots)} of {Wording.Count(Rows.Slots)} cut layers");
        }
    }

    public float[] Receive(Task<ReadOnlyMemory<byte>> reply, MatrixCodec codec, int rows)
    {
        ReadOnlyMemory<byte> bytes = reply.GetAwaiter().GetResult();
        Traffic.Count(sent: 0, received: bytes.Length);
        return codec.Decode(bytes.Span, rows);
    }
}
