using SplitBst.Core.Events;

namespace SplitBst.Preparation.Events;

/// <summary>An event to predict, and the user's events that the model may see for it.</summary>
/// <param name="Event">Its index in the log.</param>
/// <param name="History">Oldest first.</param>
/// <param name="SampledItem">For a sampled negative, the code of the item that takes the place of the event's.</param>
internal readonly record struct Example(int Event, ArraySegment<int> History, int? SampledItem = null);

/// <summary>The ways of making examples from a log.</summary>
internal static class Examples
{
    /// <summary>
    /// Every event, with the newest events from strictly before its time. Events of the same moment are left out,
    /// because their order in a file says nothing about what was known when.
    /// </summary>
    public static IEnumerable<Example> OfEveryEvent(EventLog log, ArraySegment<int> timeline, int length)
    {
        for (int index = 0, earlier = 0; index < timeline.Count; index++)
        {
            earlier = log.Times[timeline[index]] > log.Times[timeline[earlier]] ? index : earlier;
            yield return new Example(timeline[index], timeline[Math.Max(0, earlier - length)..earlier]);
        }
    }

    /// <summary>Windows that overlap by one event. The last of each is its target, and the last window may be short.</summary>
    public static IEnumerable<Example> OfWindows(ArraySegment<int> timeline, int length)
    {
        for (int start = 0; start + 1 < timeline.Count; start += length)
        {
            int target = Math.Min(start + length, timeline.Count - 1);
            yield return new Example(timeline[target], timeline[start..target]);
        }
    }
}
