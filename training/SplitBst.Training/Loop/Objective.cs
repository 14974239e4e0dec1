using SplitBst.Core;
using SplitBst.Core.Jobs;
using SplitBst.Core.Text;
using SplitBst.Training.Data;

namespace SplitBst.Training.Loop;

/// <summary>Binary cross-entropy, taken from logits so that no probability is squashed twice, with sample weights that average 1.</summary>
internal sealed class Objective
{
    private readonly LabelData _data;
    private readonly double _meanWeight;

    public Objective(Job job, LabelData data, int[] trainingRows)
    {
        _data = data;
        _meanWeight = data.Weights is { } weights ? trainingRows.Average(row => (double)weights[row]) : 1;
        if (_meanWeight == 0)
        {
            throw new InputException($"{job.LabelParty.Data.Train}: every weight in {Wording.Quote(job.LabelParty.Weight)} is 0. Give some rows a weight above 0.");
        }
    }

    /// <returns>The mean loss, and its gradient for each logit.</returns>
    public (double Loss, float[] Gradient) Of(ReadOnlySpan<float> logits, int[] rows)
    {
        double sum = 0;
        float[] gradient = new float[logits.Length];
        for (int index = 0; index < logits.Length; index++)
        {
            double logit = logits[index], label = _data.Labels[rows[index]] ? 1 : 0, weight = (_data.Weights?[rows[index]] ?? 1) / _meanWeight;
            double odds = Math.Exp(-Math.Abs(logit)), score = (logit >= 0 ? 1 : odds) / (1 + odds);
            sum += weight * (Math.Max(logit, 0) - (logit * label) + Math.Log(1 + odds));
            gradient[index] = (float)(weight * (score - label) / logits.Length);
        }

        return (sum / logits.Length, gradient);
    }
}
