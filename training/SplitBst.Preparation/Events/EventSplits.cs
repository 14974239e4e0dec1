using SplitBst.Core;
using SplitBst.Core.Cells;
using SplitBst.Core.Events;
using SplitBst.Core.Randomness;
using SplitBst.Core.Storage;

namespace SplitBst.Preparation.Events;

/// <summary>Which events train and which are held out.</summary>
internal static class EventSplits
{
    /// <summary>By time, events of one moment stay together, so that no training event is as late as a held-out one.</summary>
    /// <returns>The split of the event with an index; null if it is only history.</returns>
    public static Func<int, Split?> Of(EventLog events, EventOptions options, Action<string> log)
    {
        double since = options.Since is null ? double.NegativeInfinity : StartOf(options.Since, events);
        Func<int, Split?> splitOf = options.SplitColumn is null
            ? ByMethod(events, options, since, log)
            : SplitColumn.Read(options.Log, events.Others[^1]);
        return index => events.Times[index] < since ? null : splitOf(index);
    }

    private static double StartOf(string since, EventLog events)
    {
        try
        {
            double start = new CellParser(CellFormat.Plain).Time(since);
            return events.LatestTime >= start
                ? start
                : throw new CellException($"no event is that late. The log has {events.DescribePeriod()}.");
        }
        catch (CellException error)
        {
            throw new InputException($"--since: {error.Message}", error);
        }
    }

    private static Func<int, Split?> ByMethod(EventLog events, EventOptions options, double since, Action<string> log)
    {
        if (options.Split == SplitMethod.Last)
        {
            return LastOfEachUser(events);
        }

        double validationShare = 1 - options.Validation - options.Test;
        double testShare = 1 - options.Test;
        if (options.Split == SplitMethod.Random)
        {
            var random = new SeededRandom(options.Seed, "split");
            return index => Place(random.At(index).NextDouble(), validationShare, testShare);
        }

        Span<double> sorted = Spill.Allocate<double>(events.Count).Span;
        events.Times.Span.CopyTo(sorted);
        sorted.Sort();
        sorted = sorted[sorted.IndexOfAnyInRange(since, double.MaxValue)..];
        double lastOfTraining = LastBelow(sorted, validationShare);
        double lastOfValidation = LastBelow(sorted, testShare);
        if (options.Test > 0 && lastOfValidation == sorted[^1])
        {
            log("warning: the latest events all have one time, which leaves no test rows. Give finer times, or use --split random");
        }

        if (sorted.IndexOfAnyExceptInRange(double.MinValue, lastOfTraining) is >= 0 and int first)
        {
            log(
                FormattableString.Invariant(
                    $"events from {DateTime.UnixEpoch.AddSeconds(sorted[first]):s}Z on are held out; give that as --since to train on them later"
                )
            );
        }

        return index => Place(events.Times[index], lastOfTraining, lastOfValidation);
    }

    /// <summary>Guests are no users, so their events all train.</summary>
    private static Func<int, Split?> LastOfEachUser(EventLog events)
    {
        var splits = new Split[events.Count];
        foreach (ArraySegment<int> timeline in events.ByUser().Where(timeline => timeline.Count > 0 && !events.IsGuest(timeline[0])))
        {
            splits[timeline[^1]] = Split.Test;
            if (timeline.Count > 1)
            {
                splits[timeline[^2]] = Split.Validation;
            }
        }

        return splits.Contains(Split.Train)
            ? index => splits[index]
            : throw new InputException(
                "--split last leaves nothing to train on, since no user has more than two events. Use --split time."
            );
    }

    private static double LastBelow(ReadOnlySpan<double> sorted, double share) =>
        sorted[Math.Clamp((int)Math.Round(sorted.Length * share) - 1, 0, sorted.Length - 1)];

    private static Split Place(double value, double lastOfTraining, double lastOfValidation)
    {
        if (value <= lastOfTraining)
        {
            return Split.Train;
        }

        return value <= lastOfValidation ? Split.Validation : Split.Test;
    }
}
