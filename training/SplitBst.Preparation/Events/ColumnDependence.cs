using System.Globalization;
using SplitBst.Core.Events;
using SplitBst.Core.Tables;

namespace SplitBst.Preparation.Events;

/// <summary>
/// Measures how far the item, the user or the moment determines a column: from 0, not at all, to 1, wholly. It compares how
/// much two events differ in the column when they have only that in common, with how much they differ otherwise.
/// </summary>
internal sealed class ColumnDependence
{
    private const int LeastPairs = 5;
    private const int MostPairs = 200_000;
    private const int None = -1;

    private readonly EventLog _log;
    private readonly int[] _events;
    private readonly List<Comparison> _sameItem = [];
    private readonly List<Comparison> _sameUser = [];
    private readonly List<Comparison> _sameMoment = [];

    /// <param name="log">The log.</param>
    /// <param name="events">Those to measure on, by time.</param>
    public ColumnDependence(EventLog log, int[] events)
    {
        (_log, _events) = (log, events);
        int stride = 1 + (events.Length / MostPairs);
        int[] lastOfItem = [.. Enumerable.Repeat(None, log.Items.Distinct.Count)];
        int[] lastOfUser = [.. Enumerable.Repeat(None, log.Users.Distinct.Count)];

        // By place in time: the latest event before it that is another visitor's.
        int[] stranger = new int[events.Length];
        for (int place = 0; place < events.Length; place++)
        {
            int index = events[place];
            int item = log.Items.Codes[index];
            int user = log.Users.Codes[index];
            stranger[place] = place > 0 && IsSameVisitor(index, events[place - 1]) ? stranger[place - 1] : place - 1;
            if (place % stride == 0)
            {
                Compare(place, lastOfItem[item], lastOfUser[user], stranger);
            }

            lastOfItem[item] = place;
            lastOfUser[user] = log.IsGuest(index) ? None : place;
        }
    }

    /// <summary>A price that moves a little, or a description that is sometimes blank, still follows the item.</summary>
    public double OnItem(TextColumn column, bool isNumber)
    {
        List<Comparison> filled = _sameItem.FindAll(events =>
            column[events.Event].Length > 0 && column[events.Alike].Length > 0 && column[events.Control].Length > 0
        );
        double exact = Math.Max(Strength(_sameItem, Differs(column)), Strength(filled, Differs(column)));
        return isNumber ? Math.Max(exact, Strength(filled, RankDistance(column))) : exact;
    }

    public double OnUser(TextColumn column) => Strength(_sameUser, Differs(column));

    public double OnMoment(TextColumn column) => Strength(_sameMoment, Differs(column));

    /// <summary>Pearson's chi-squared test of the table of items by values, at three standard deviations.</summary>
    public bool IsIndependentOfItem(TextColumn column)
    {
        Dictionary<int, int> ofItem = _events.CountBy(index => _log.Items.Codes[index]).ToDictionary();
        Dictionary<int, int> ofValue = _events.CountBy(index => column.Codes[index]).ToDictionary();
        double sum = _events
            .CountBy(index => (Item: _log.Items.Codes[index], Value: column.Codes[index]))
            .Sum(cell => (double)cell.Value * cell.Value / ofItem[cell.Key.Item] / ofValue[cell.Key.Value]);
        double freedom = (ofItem.Count - 1.0) * (ofValue.Count - 1.0);
        return (_events.Length - 1) * (sum - 1) <= freedom + (3 * Math.Sqrt(2 * freedom)) + 1e-6;
    }

    private static double Strength(List<Comparison> comparisons, Func<int, int, double> distance)
    {
        double alike = comparisons.Sum(events => distance(events.Event, events.Alike));
        int differing = comparisons.Count(events => distance(events.Event, events.Control) > 0);
        return differing < LeastPairs ? 0 : 1 - (alike / comparisons.Sum(events => distance(events.Event, events.Control)));
    }

    private static Func<int, int, double> Differs(TextColumn column) =>
        (first, second) => column.Codes[first] == column.Codes[second] ? 0 : 1;

    /// <summary>By rank, so that a few wild values do not decide.</summary>
    private static Func<int, int, double> RankDistance(TextColumn column)
    {
        int[] counts = new int[column.Distinct.Count];
        foreach (int code in column.Codes)
        {
            counts[code]++;
        }

        double[] ranks = new double[counts.Length];
        double below = 0;
        IEnumerable<int> filled = Enumerable.Range(0, counts.Length).Where(code => column.Distinct[code].Length > 0);
        foreach (int code in filled.OrderBy(code => double.Parse(column.Distinct[code], CultureInfo.InvariantCulture)))
        {
            ranks[code] = below + (counts[code] / 2.0);
            below += counts[code];
        }

        return (first, second) => Math.Abs(ranks[column.Codes[first]] - ranks[column.Codes[second]]);
    }

    /// <summary>The control for an item's or a user's last event is a stranger's of the same age, so that a column of the moment seems neither's.</summary>
    private void Compare(int place, int lastOfItem, int lastOfUser, int[] stranger)
    {
        int index = _events[place];
        if (lastOfItem != None && !IsSameVisitor(index, _events[lastOfItem]))
        {
            Add(_sameItem, lastOfItem, stranger[lastOfItem]);
        }

        if (lastOfUser != None && !IsSameItem(index, _events[lastOfUser]) && _log.Times[_events[lastOfUser]] < _log.Times[index])
        {
            Add(_sameUser, lastOfUser, stranger[lastOfUser]);
        }

        if (stranger[place] != None && !IsSameItem(index, _events[stranger[place]]))
        {
            Add(_sameMoment, stranger[place], (int)(place * 0x9E3779B1L % _events.Length));
        }

        void Add(List<Comparison> comparisons, int alike, int control)
        {
            if (control != None && !IsSameItem(index, _events[control]) && !IsSameVisitor(index, _events[control]))
            {
                comparisons.Add(new Comparison(index, _events[alike], _events[control]));
            }
        }
    }

    private bool IsSameItem(int first, int second) => _log.Items.Codes[first] == _log.Items.Codes[second];

    private bool IsSameVisitor(int first, int second) =>
        _log.Users.Codes[first] == _log.Users.Codes[second] && (!_log.IsGuest(first) || _log.Times[first] == _log.Times[second]);

    /// <summary>The indices of an event, of one that has something in common with it, and of one that has not.</summary>
    private readonly record struct Comparison(int Event, int Alike, int Control);
}
