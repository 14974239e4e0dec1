using SplitBst.Core.Randomness;

namespace SplitBst.Preparation.Events;

/// <summary>Which events train and which are held out.</summary>
internal static class EventSplits
{
    /// <summary>By time, events of one moment stay together, so that no training event is as late as a held-out one.</summary>
    /// <returns>The split of the event with an index.</returns>
    public static Func<int, Split?> Of(EventLog events, EventOptions options, Action<string> log)
    {
        double validationShare = 1 - options.Validation - options.Test;
        double testShare = 1 - options.Test;
        if (options.Split == SplitMethod.Random)
        {
            var random = new SeededRandom(options.Seed, "split");
            return index => Place(random.At(index).NextDouble(), validationShare, testShare);
        }

        double[] sorted = [.. events.Times];
        Array.Sort(sorted);
        double lastOfTraining = LastBelow(sorted, validationShare);
        double lastOfValidation = LastBelow(sorted, testShare);
        if (options.Test > 0 && lastOfValidation == sorted[^1])
        {
            log("warning: the latest events all have one time, which leaves no test rows. Give finer times, or use --split random");
        }

        return index => Place(events.Times[index], lastOfTraining, lastOfValidation);
    }

    private static double LastBelow(double[] sorted, double share) =>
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
