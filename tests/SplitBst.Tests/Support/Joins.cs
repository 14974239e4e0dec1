using SplitBst.Core.Jobs;
using SplitBst.Training.Data;
using SplitBst.Training.Parties;
using SplitBst.Training.Partnering;

namespace SplitBst.Tests.Support;

internal static class Joins
{
    /// <summary>Matches the rows of a job's only partner, as a new run does.</summary>
    public static Task<PartnerJoin> OfAsync(Job job, LocalPartner partner, LabelData data) =>
        PartnerJoin.OfAsync(job, job.Partners.Single(), partner, new PartnerOffer([], []), data, _ => { }, CancellationToken.None);
}
