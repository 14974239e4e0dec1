using System.Runtime.InteropServices;
using Microsoft.Extensions.Logging.Abstractions;
using Microsoft.Win32.SafeHandles;
using SplitBst.Core;
using SplitBst.Core.Bundles;
using SplitBst.Core.Events;
using SplitBst.Core.Network;
using SplitBst.Core.Storage;
using SplitBst.Core.Text;
using SplitBst.Serving.Label;
using SplitBst.Serving.Partner;
using SplitBst.Serving.Scoring;

namespace SplitBst.Serving.Batch;

/// <summary>
/// All that a file needs of a partner's service. Each distinct look-up is asked for once, in sorted order, so the partner
/// learns neither the file's order nor how often a key comes. The cut layers wait in a scratch file.
/// </summary>
internal sealed class FetchedRows : IPartnerRows
{
    /// <summary>Redis may take long to list its keys.</summary>
    private const int DeadlineMs = 120_000;

    private readonly int _width;
    private readonly SafeFileHandle _scratch;
    private readonly Dictionary<Lookup, (int Place, bool HasUnknown)> _found = [];

    /// <param name="partner">As the label party's bundle knows it.</param>
    /// <param name="runId">The run that must answer.</param>
    /// <param name="route">To its service.</param>
    /// <param name="settings">The user's.</param>
    /// <param name="wanted">With repeats. It is not read unless the partner answers.</param>
    public FetchedRows(PartnerInfo partner, string runId, PeerRoute route, PartnerServices settings, IEnumerable<Lookup> wanted)
    {
        _width = partner.CutWidth;
        using var client = new PartnerClient(partner.Name, route, DeadlineMs, NullLogger.Instance, TimeProvider.System);
        var calls = new PatientCalls(partner.Name, settings);
        calls.Ask(() => EmbedAsync([]));
        Lookup[] asked = Match(partner, client, calls, settings, wanted);
        _scratch = Spill.OpenNameless(Path.GetTempFileName(), FileMode.Open);
        try
        {
            int place = 0;
            foreach (
                (ArraySegment<Lookup> part, PartnerAnswer answer) in calls.InParts(asked, $"fetching {partner.Name}'s cut layers", part =>
                    EmbedAsync(part)
                )
            )
            {
                PartnerReply reply = answer.Reply!;
                RandomAccess.Write(_scratch, MemoryMarshal.AsBytes(reply.CutLayer.AsSpan()), OffsetOf(place));
                for (int row = 0; row < part.Count; row++, place++)
                {
                    if (reply.Found[row])
                    {
                        _found[part[row]] = (place, reply.HasUnknown[row]);
                    }
                }
            }
        }
        catch
        {
            Dispose();
            throw;
        }

        Task<PartnerAnswer> EmbedAsync(IReadOnlyList<Lookup> lookups) =>
            client.EmbedAsync(new EmbedRequest(runId, lookups, HasTimes: partner.Time is not null), _width, settings.Cancellation);
    }

    public PartnerReply Next(int rows, IReadOnlyList<Lookup> lookups)
    {
        var reply = PartnerReply.Absent(rows, _width);
        for (int row = 0; row < rows; row++)
        {
            if (_found.TryGetValue(lookups[row], out (int Place, bool HasUnknown) stored))
            {
                RandomAccess.Read(_scratch, MemoryMarshal.AsBytes(reply.CutLayer.AsSpan(row * _width, _width)), OffsetOf(stored.Place));
                (reply.Found[row], reply.HasUnknown[row]) = (true, stored.HasUnknown);
            }
        }
        return reply;
    }

    public IEnumerable<string> End() => [];

    public void Dispose() => _scratch.Dispose();

    private static Lookup[] Match(
        PartnerInfo partner,
        PartnerClient client,
        PatientCalls calls,
        PartnerServices settings,
        IEnumerable<Lookup> wanted
    )
    {
        using var matcher = new ServiceMatcher(partner.Name, client, calls, settings);
        bool canMatch = matcher.CanMatch();
        if (!canMatch && !settings.RevealKeys)
        {
            throw new InputException(
                $"{partner.Name} runs an earlier release, which cannot match keys privately, so it would see every key of the file, also those that it lacks. "
                    + $"Have it upgrade, or accept that with {Caller.Sets("--reveal-keys", "PartnerServices.RevealKeys")}."
            );
        }
        Lookup[] all =
        [
            .. wanted
                .Where(lookup => lookup.Key.Length > 0)
                .Distinct()
                .OrderBy(lookup => lookup.Key, StringComparer.Ordinal)
                .ThenBy(lookup => lookup.Time),
        ];
        if (!canMatch)
        {
            settings.Log?.Invoke($"warning: {partner.Name} cannot match keys privately, and is sent all of them");
            return all;
        }
        string[] keys = [.. all.Select(lookup => lookup.Key).Distinct()];
        HashSet<string> shared = matcher.Shared(keys);
        settings.Log?.Invoke($"matched privately: {partner.Name} has {Wording.Count(shared.Count)} of {Wording.Count(keys.Length)} keys");
        return Array.FindAll(all, lookup => shared.Contains(lookup.Key));
    }

    private long OffsetOf(int place) => (long)place * _width * sizeof(float);
}
