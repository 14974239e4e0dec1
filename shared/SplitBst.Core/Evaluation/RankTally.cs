namespace SplitBst.Core.Evaluation;

/// <summary>Where one row's item came in a ranking.</summary>
/// <param name="Rank">From 1, behind every item with the same score; null if it could not be ranked at all.</param>
/// <param name="Chance">The probability that it was given.</param>
/// <param name="FirstTen">The ids that came first.</param>
internal readonly record struct RankedRow(int? Rank, double Chance, int[] FirstTen);

/// <summary>Sums ranked rows up to figures.</summary>
internal sealed class RankTally(int items)
{
    public const int Cutoff = 10;
    private const double LeastChance = 1e-7;

    private readonly HashSet<int> _shown = [];
    private double _firsts;
    private double _hits;
    private double _gain;
    private double _reciprocals;
    private double _beaten;
    private double _loss;

    public int Rows { get; private set; }

    public void Add(RankedRow row)
    {
        Rows++;
        _shown.UnionWith(row.FirstTen);
        _loss -= Math.Log(Math.Max(row.Chance, LeastChance));
        if (row.Rank is int rank)
        {
            _firsts += rank == 1 ? 1 : 0;
            _hits += rank <= Cutoff ? 1 : 0;
            _gain += rank <= Cutoff ? 1 / Math.Log2(rank + 1) : 0;
            _reciprocals += 1.0 / rank;
            _beaten += (items - rank) / Math.Max(1.0, items - 1);
        }
    }

    public Metrics Result() =>
        new(Rows, _beaten / Rows, _loss / Rows, _firsts / Rows, _hits / Rows / Cutoff, _hits / Rows)
        {
            HitRateAt10 = _hits / Rows,
            NdcgAt10 = _gain / Rows,
            Mrr = _reciprocals / Rows,
            CoverageAt10 = (double)_shown.Count / Math.Max(1, items),
        };
}
