namespace SplitBst.Training.Checking;

/// <summary>The share of positive labels for each value of one column: the simplest model that there is.</summary>
internal sealed class ValueRates
{
    /// <summary>Rows at the overall rate that each value starts from, so that a rare value says little.</summary>
    private const double PriorRows = 5;

    private readonly Dictionary<int, (int Positives, int Rows)> _counts = [];
    private readonly double _overall;

    public ValueRates(IEnumerable<(int Value, bool Label)> rows)
    {
        foreach ((int value, bool label) in rows)
        {
            (int positives, int all) = _counts.GetValueOrDefault(value);
            _counts[value] = (positives + (label ? 1 : 0), all + 1);
        }

        _overall = _counts.Values.Sum(count => (double)count.Positives) / Math.Max(1, _counts.Values.Sum(count => count.Rows));
    }

    public int PositivesOf(int value) => _counts.GetValueOrDefault(value).Positives;

    public float RateOf(int value)
    {
        (int positives, int rows) = _counts.GetValueOrDefault(value);
        return (float)((positives + (PriorRows * _overall)) / (rows + PriorRows));
    }
}
