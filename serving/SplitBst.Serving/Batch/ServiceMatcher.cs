using System.Net;
using SplitBst.Core.Features.Spellings;
using SplitBst.Core.Matching;
using SplitBst.Core.Text;
using SplitBst.Serving.Label;
using SplitBst.Serving.Partner;

namespace SplitBst.Serving.Batch;

/// <summary>
/// The label party's side of private set intersection with a partner's service. Each replica, and each restart, has a
/// secret of its own, so every answer is compared with the partner's keys under the secret that gave it.
/// </summary>
internal sealed class ServiceMatcher(string partner, PartnerClient client, PatientCalls calls, PartnerServices settings) : IDisposable
{
    /// <summary>After so many answers from other sets in a row, one is taken to be gone.</summary>
    private const int MostMisses = 40;
    private const int MostRounds = 10;

    private readonly Blinder _blinder = new();
    private readonly string _session = Guid.NewGuid().ToString("N");
    private readonly Dictionary<string, TheirKeys> _sets = [];

    /// <summary>False for a release that has no such route.</summary>
    public bool CanMatch() =>
        calls
            .Ask(async () => await CallAsync([], page: null) is var answer && answer.Status == HttpStatusCode.NotFound ? default : answer)
            .Match
            is not null;

    /// <returns>Those of the keys that the partner has, in any of their spellings.</returns>
    public HashSet<string> Shared(IEnumerable<string> keys)
    {
        HashSet<string> shared = [];
        (string Key, string Spelled)[] open =
        [
            .. keys.SelectMany(key => Spelling.OthersOf(key).Prepend(key).Select(spelled => (key, spelled))),
        ];
        for (int round = 0; open.Length > 0; round++)
        {
            if (round == MostRounds)
            {
                throw new TimeoutException(
                    $"{partner}'s keys or replicas change faster than they can be matched. Try again when they are steady."
                );
            }
            List<(string, string)> again = [];
            foreach (
                var (part, answer) in calls.InParts(open, $"matching keys with {partner}", part =>
                    CallAsync(_blinder.Blind(part.Select(key => key.Spelled).ToArray()), page: null)
                )
            )
            {
                if (Fetch(answer.Match!) is { } theirs)
                {
                    shared.UnionWith(
                        part.Zip(Blinder.Prefixes(answer.Match!.Points))
                            .Where(key => theirs.Contains(key.Second))
                            .Select(key => key.First.Key)
                    );
                }
                else
                {
                    again.AddRange(part);
                }
            }
            open = [.. again];
        }
        return shared;
    }

    public void Dispose() => _blinder.Dispose();

    private Task<PartnerAnswer> CallAsync(byte[] points, int? page) =>
        client.MatchAsync(new MatchRequest(_session, points, page), settings.Cancellation);

    /// <returns>The partner's keys under both secrets; null if no replica has that set any more.</returns>
    private HashSet<UInt128>? Fetch(MatchReply of)
    {
        TheirKeys set = _sets[of.Set] = _sets.GetValueOrDefault(of.Set) ?? new TheirKeys();
        var progress = new ProgressLines(settings.Log);
        int misses = 0;
        while (set.Pages < of.Pages && misses < MostMisses)
        {
            MatchReply page = calls.Ask(() => CallAsync([], set.Pages)).Match!;
            misses = page.Set == of.Set ? 0 : misses + 1;
            if (page.Set == of.Set)
            {
                set.Points.UnionWith(Blinder.Prefixes(_blinder.BlindAgain(page.PartnerPoints)));
                set.Pages++;
                progress.Report(() => $"fetching {partner}'s blinded keys: {100 * set.Pages / of.Pages}%");
            }
        }
        return set.Pages == of.Pages ? set.Points : null;
    }

    private sealed class TheirKeys
    {
        public HashSet<UInt128> Points { get; } = [];

        public int Pages { get; set; }
    }
}
