namespace SplitBst.Training.Model;

/// <summary>A matrix of weights, cut into equal blocks of rows, which are added up with a factor each.</summary>
internal sealed record BlockSum(Parameter Weight, params float[] Factors)
{
    public long[] Shape => [Weight.Shape[0] / Factors.Length, Weight.Shape[1]];

    /// <summary>For a back end that computes it once, outside its pass.</summary>
    public HostTensor OnHost() => new(Shape, Fill, Distribute);

    private void Fill(Span<float> sum)
    {
        sum.Clear();
        for (int block = 0; block < Factors.Length; block++)
        {
            Floats.AddScaled(sum, Weight.Values.AsSpan(block * sum.Length, sum.Length), Factors[block]);
        }
    }

    private void Distribute(ReadOnlySpan<float> gradient)
    {
        for (int block = 0; block < Factors.Length; block++)
        {
            Floats.AddScaled(Weight.TouchGradient(0).Slice(block * gradient.Length, gradient.Length), gradient, Factors[block]);
        }
    }
}
