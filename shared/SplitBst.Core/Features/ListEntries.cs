using System.Runtime.InteropServices;
using SplitBst.Core.Cells;

namespace SplitBst.Core.Features;

/// <summary>Which values of a list are entries rather than padding, and their order in time. It is reused from row to row.</summary>
internal sealed class ListEntries
{
    private readonly List<int> _places = [];
    private double[] _times = [];

    /// <summary>The list's own values.</summary>
    public ItemList Items { get; } = new();

    /// <summary>The values of one list along it.</summary>
    public ItemList Side { get; } = new();

    /// <summary>Takes the values of <see cref="Items"/> in the order in which they are written.</summary>
    public void Start(ReadOnlySpan<char> padding)
    {
        _places.Clear();
        for (int place = 0; place < Items.Count; place++)
        {
            ReadOnlySpan<char> item = Items[place];
            if (!item.IsEmpty && !item.SequenceEqual(padding))
            {
                _places.Add(place);
            }
        }
    }

    /// <summary>The places of the newest entries, oldest first.</summary>
    public ReadOnlySpan<int> Newest(int most) => CollectionsMarshal.AsSpan(_places)[Math.Max(0, _places.Count - most)..];

    /// <summary>A side list of one missing value reads as no value at all.</summary>
    public ReadOnlySpan<char> SideAt(int place) => Side.Count == 0 ? "" : Side[place];

    /// <summary>As <see cref="OrderByTime"/> read it.</summary>
    public double TimeAt(int place) => _times[place];

    /// <summary>Puts the entries in the order of the times in <see cref="Side"/>.</summary>
    /// <returns>Whether they were out of order.</returns>
    /// <exception cref="CellException">They were, and one has no time to place it by.</exception>
    public bool OrderByTime(CellParser parser)
    {
        if (_times.Length < Items.Count)
        {
            _times = new double[2 * Items.Count];
        }

        (bool rises, bool falls, int? untimed, double before) = (false, false, null, double.NaN);
        foreach (int place in CollectionsMarshal.AsSpan(_places))
        {
            double time = _times[place] = parser.Time(SideAt(place));
            if (double.IsNaN(time))
            {
                untimed = place;
                continue;
            }

            rises |= time > before;
            falls |= time < before;
            before = time;
        }

        if (falls)
        {
            Sort(isNewestFirst: !rises, untimed);
        }

        return falls;
    }

    /// <summary>Entries with equal times keep their order, which in a list that runs newest first is the reverse.</summary>
    private void Sort(bool isNewestFirst, int? untimed)
    {
        if (untimed is int place)
        {
            throw new CellException(
                $"its times are out of order, and value {place + 1} has no time to sort it by. Write the history oldest first, or give every time."
            );
        }

        if (isNewestFirst)
        {
            _places.Reverse();
        }
        else
        {
            _places.Sort((first, second) => (_times[first], first).CompareTo((_times[second], second)));
        }
    }
}
