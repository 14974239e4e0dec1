using SplitBst.Core.Evaluation;

namespace SplitBst.Training.Auditing;

/// <summary>The mean of each of several guesses over all uses of the same thing: a partner's slot, or a row of the label party's.</summary>
internal sealed class MeanGuesses(int things)
{
    private readonly List<float[]> _sums = [];
    private readonly int[] _uses = new int[things];

    /// <summary>A guess that is reliably wrong is as good as one that is right.</summary>
    public static double EitherWay(double auc) => double.IsNaN(auc) ? 0.5 : Math.Max(auc, 1 - auc);

    /// <param name="used">What each row of a batch is.</param>
    /// <param name="guesses">[guesses, rows]</param>
    public void Add(int[] used, float[][] guesses)
    {
        while (_sums.Count < guesses.Length)
        {
            _sums.Add(new float[things]);
        }

        for (int row = 0; row < used.Length; row++)
        {
            _uses[used[row]]++;
            for (int guess = 0; guess < guesses.Length; guess++)
            {
                _sums[guess][used[row]] += guesses[guess][row];
            }
        }
    }

    public double WorstAuc(int[] marked, bool[] labels) =>
        _sums.Max(sums =>
            EitherWay(Metrics.AreaUnderCurve(Array.ConvertAll(marked, thing => sums[thing] / Math.Max(1, _uses[thing])), labels))
        );
}
