namespace SplitBst.Core.Evaluation;

/// <summary>Where one row's item came in a ranking.</summary>
/// <param name="Rank">From 1, behind every item with the same score; null if it could not be ranked at all.</param>
/// <param name="Chance">The probability that it was given.</param>
/// <param name="FirstTen">The ids that came first.</param>
/// <param name="Candidates">How many items were ranked.</param>
internal readonly record struct RankedRow(int? Rank, double Chance, int[] FirstTen, int Candidates)
{
    private const int SampledOthers = 999;

    public double Hit => Rank <= RankTally.Cutoff ? 1 : 0;

    public double Gain => Rank is int rank and <= RankTally.Cutoff ? 1 / Math.Log2(rank + 1) : 0;

    public double Reciprocal => 1.0 / Rank ?? 0;

    /// <summary>The share of a catalogue's other items that rank below it.</summary>
    public double ShareBeaten(int items) => (items - Rank) / Math.Max(1.0, items - 1) ?? 0;

    /// <summary>The chance that fewer than ten of 999 other items, drawn without repeats, rank above it.</summary>
    public double SampledHit
    {
        get
        {
            if (Rank is not int rank || Candidates - 1 <= SampledOthers)
            {
                return Hit;
            }
            (int above, int below) = (rank - 1, Candidates - rank);
            double logAll = LogWays(Candidates - 1, SampledOthers);
            return Enumerable
                .Range(0, RankTally.Cutoff)
                .Sum(drawn => Math.Exp(LogWays(above, drawn) + LogWays(below, SampledOthers - drawn) - logAll));
        }
    }

    private static double LogWays(int all, int drawn) =>
        drawn > all ? double.NegativeInfinity : LogFactorial(all) - LogFactorial(drawn) - LogFactorial(all - drawn);

    /// <summary>By Stirling's series, which from 8 on is right to seven decimals.</summary>
    private static double LogFactorial(int number) =>
        number < 8
            ? LogFactorial(number + 1) - Math.Log(number + 1)
            : ((number + 0.5) * Math.Log(number))
                - number
                + (0.5 * Math.Log(2 * Math.PI))
                + (1 / (12.0 * number))
                - (1 / (360 * Math.Pow(number, 3)));
}
