using System.Diagnostics;
using System.Net;
using SplitBst.Core;
using SplitBst.Core.Matching;
using SplitBst.Core.Text;
using SplitBst.Serving.Label;

namespace SplitBst.Serving.Batch;

/// <summary>Calls a partner's service for a long job: in parts that fit its limits, and again while it is busy or away.</summary>
internal sealed class PatientCalls(string partner, PartnerServices settings)
{
    private static readonly TimeSpan Pause = TimeSpan.FromSeconds(1);

    /// <summary>For a service that may be starting. It is short, since the address may as well be wrong.</summary>
    private static readonly TimeSpan FirstWait = TimeSpan.FromSeconds(15);

    /// <summary>Lowered for good when the partner objects to a part. A limit on the rate passes.</summary>
    private int _largestPart = BlindedKeys.ChunkKeys;
    private int _partSize = BlindedKeys.ChunkKeys;
    private bool _hasAnswered;

    /// <summary>Asks about all items, a part at a time.</summary>
    /// <param name="items">In the order in which they are sent.</param>
    /// <param name="what">What is being done, for the progress.</param>
    /// <param name="call">Asks about one part.</param>
    public IEnumerable<(ArraySegment<T> Part, PartnerAnswer Answer)> InParts<T>(
        T[] items,
        string what,
        Func<ArraySegment<T>, Task<PartnerAnswer>> call
    )
    {
        var progress = new ProgressLines(settings.Log);
        ArraySegment<T> rest = items;
        while (rest.Count > 0)
        {
            ArraySegment<T> part = [];
            PartnerAnswer answer = Ask(() => call(part = rest[..Math.Min(_partSize, rest.Count)]), () => part.Count);
            rest = rest[part.Count..];
            _partSize = Math.Min(_largestPart, 2 * _partSize);
            progress.Report(() => $"{what}: {Wording.Count(items.Length - rest.Count)} of {Wording.Count(items.Length)}");
            yield return (part, answer);
        }
    }

    /// <param name="call">One attempt.</param>
    /// <param name="keysSent">In the last attempt.</param>
    /// <exception cref="TimeoutException">The partner stays away.</exception>
    public PartnerAnswer Ask(Func<Task<PartnerAnswer>> call, Func<int>? keysSent = null)
    {
        var waited = Stopwatch.StartNew();
        bool isTold = false;
        while (true)
        {
            PartnerAnswer answer = Task.Run(call).GetAwaiter().GetResult();
            if (answer.Failure is null)
            {
                _hasAnswered = true;
                return answer;
            }
            bool isAtLimit = answer.Status == HttpStatusCode.TooManyRequests;
            int sent = keysSent?.Invoke() ?? 0;
            if ((answer.ObjectsToKeys || isAtLimit) && sent > 1)
            {
                _partSize = sent / 2;
            }
            if (answer.ObjectsToKeys && sent > 1)
            {
                _largestPart = _partSize;
                continue;
            }
            if (!isAtLimit && (answer.Status < HttpStatusCode.InternalServerError || (answer.LacksRun && !_hasAnswered)))
            {
                throw new InputException(answer.Failure);
            }
            TimeSpan patience =
                _hasAnswered || isAtLimit ? settings.Wait
                : answer.IsUnreachable || answer.Status is not null ? new[] { settings.Wait, FirstWait }.Min()
                : TimeSpan.Zero;
            if (waited.Elapsed >= patience)
            {
                throw new TimeoutException(answer.Failure);
            }
            if (!isTold && !isAtLimit)
            {
                settings.Log?.Invoke($"warning: {answer.Failure} Waiting up to {patience.TotalSeconds} s for {partner}");
                isTold = true;
            }
            Task.Delay(Pause, settings.Cancellation).GetAwaiter().GetResult();
        }
    }
}
