using SplitBst.Core.Jobs;
using SplitBst.Training.Data;
using SplitBst.Training.Privacy;

namespace SplitBst.Training.Tasks;

/// <summary>
/// Binary cross-entropy, taken from logits so that no probability is squashed twice, with sample weights that average 1.
/// Under randomised response it is the likelihood of the randomised label, so that the score still estimates the true one.
/// </summary>
internal sealed class BinaryLoss
{
    private readonly bool[] _labels;
    private readonly float[]? _weights;
    private readonly double _meanWeight;
    private readonly double _flipChance;

    public BinaryLoss(Job job, LabelData data, int[] trainingRows, NoisyLabels labels)
    {
        (_labels, _flipChance, _weights) = (labels.Flipped, labels.FlipChance, data.Weights);
        _meanWeight = data.MeanWeightOf(job, trainingRows);
    }

    /// <returns>The mean loss, and its gradient for each logit.</returns>
    public (double Loss, float[] Gradient) Of(ReadOnlySpan<float> logits, int[] rows)
    {
        double sum = 0;
        float[] gradient = new float[logits.Length];
        for (int index = 0; index < logits.Length; index++)
        {
            // The margin is the logit of the row's own label.
            double sign = _labels[rows[index]] ? 1 : -1,
                margin = sign * logits[index],
                weight = (_weights?[rows[index]] ?? 1) / _meanWeight;
            double odds = Math.Exp(-Math.Abs(margin)),
                right = (margin >= 0 ? 1 : odds) / (1 + odds),
                kept = 1 - (2 * _flipChance),
                seen = _flipChance + (kept * right);
            (double loss, double slope) =
                _flipChance == 0
                    ? (Math.Max(-margin, 0) + Math.Log(1 + odds), 1 - right)
                    : (-Math.Log(seen), kept * right * (1 - right) / seen);
            sum += weight * loss;
            gradient[index] = (float)(-weight * sign * slope / logits.Length);
        }

        return (sum / logits.Length, gradient);
    }
}
