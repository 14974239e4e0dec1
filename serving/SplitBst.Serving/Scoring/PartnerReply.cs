namespace SplitBst.Serving.Scoring;

/// <summary>A partner's cut layer for each row of a batch.</summary>
/// <param name="CutLayer">[rows, width], with zeros where the row is not found.</param>
/// <param name="Found">Whether the partner has the row's key.</param>
/// <param name="HasUnknown">Whether one of the row's values at the partner is an id that its model does not know.</param>
internal sealed record PartnerReply(float[] CutLayer, bool[] Found, bool[] HasUnknown)
{
    public static PartnerReply Absent(int rows, int width) => new(new float[rows * width], new bool[rows], new bool[rows]);

    public static PartnerReply Concat(PartnerReply[] parts) =>
        new(
            [.. parts.SelectMany(part => part.CutLayer)],
            [.. parts.SelectMany(part => part.Found)],
            [.. parts.SelectMany(part => part.HasUnknown)]
        );

    /// <summary>These rows, in this order, with repeats.</summary>
    public PartnerReply Select(int[] rows, int width)
    {
        PartnerReply selected = Absent(rows.Length, width);
        for (int row = 0; row < rows.Length; row++)
        {
            Array.Copy(CutLayer, rows[row] * width, selected.CutLayer, row * width, width);
            (selected.Found[row], selected.HasUnknown[row]) = (Found[rows[row]], HasUnknown[rows[row]]);
        }

        return selected;
    }
}
