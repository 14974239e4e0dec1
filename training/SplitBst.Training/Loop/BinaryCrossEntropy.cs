namespace SplitBst.Training.Loop;

/// <summary>The loss, taken from logits, so that no probability is squashed twice.</summary>
internal static class BinaryCrossEntropy
{
    /// <returns>The mean loss, and its gradient for each logit.</returns>
    public static (double Loss, float[] Gradient) Of(ReadOnlySpan<float> logits, ReadOnlySpan<bool> labels)
    {
        double sum = 0;
        float[] gradient = new float[logits.Length];
        for (int row = 0; row < logits.Length; row++)
        {
            double logit = logits[row], label = labels[row] ? 1 : 0;
            sum += Math.Max(logit, 0) - (logit * label) + Math.Log(1 + Math.Exp(-Math.Abs(logit)));
            gradient[row] = (float)(((1 / (1 + Math.Exp(-logit))) - label) / logits.Length);
        }

        return (sum / logits.Length, gradient);
    }
}
