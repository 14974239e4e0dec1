namespace SplitBst.Core.Evaluation;

/// <summary>The area under the ROC curve with ties counted as half. The rows are sorted once, so that resampling them is cheap.</summary>
internal sealed class WeightedAuc
{
    private readonly float[] _scores;
    private readonly (bool Label, int Group)[] _rows;

    /// <param name="scores">For each row.</param>
    /// <param name="labels">For each row.</param>
    /// <param name="groupOf">Each row's group; all are in group 0 by default.</param>
    public WeightedAuc(ReadOnlySpan<float> scores, ReadOnlySpan<bool> labels, int[]? groupOf = null)
    {
        _scores = scores.ToArray();
        _rows = new (bool, int)[scores.Length];
        for (int row = 0; row < _rows.Length; row++)
        {
            _rows[row] = (labels[row], groupOf?[row] ?? 0);
        }

        Array.Sort(_scores, _rows);
    }

    /// <param name="weights">How often each group's rows count.</param>
    /// <returns>NaN if only one class counts.</returns>
    public double With(ReadOnlySpan<int> weights)
    {
        double rightPairs = 0,
            allPositives = 0,
            negativesBelow = 0;
        for (int start = 0, end = 0; start < _rows.Length; start = end)
        {
            long positives = 0,
                negatives = 0;
            for (; end < _rows.Length && (end == start || _scores[end] == _scores[start]); end++)
            {
                (_rows[end].Label ? ref positives : ref negatives) += weights[_rows[end].Group];
            }

            rightPairs += positives * (negativesBelow + (negatives / 2.0));
            (allPositives, negativesBelow) = (allPositives + positives, negativesBelow + negatives);
        }

        return rightPairs / (allPositives * negativesBelow);
    }
}
