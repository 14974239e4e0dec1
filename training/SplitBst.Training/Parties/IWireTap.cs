namespace SplitBst.Training.Parties;

/// <summary>The part of a batch that one partner has.</summary>
/// <param name="Step">The training step; null if the rows are only scored.</param>
/// <param name="Slots">What the partner is asked for.</param>
/// <param name="Positions">Their places in the batch.</param>
/// <param name="Rows">The label party's rows, which a tap may use to mark a guess, but not to make one.</param>
internal sealed record AskedRows(long? Step, int[] Slots, int[] Positions, int[] Rows);

/// <summary>Sees all that passes on the link to a partner and depends on rows, exactly as its receiver decodes it.</summary>
internal interface IWireTap
{
    /// <summary>What the partner is told of each slot at the start.</summary>
    void Uses(int[] uses);

    /// <summary>What the label party gets: [slots, width].</summary>
    void CutLayer(AskedRows asked, float[] values);

    /// <summary>What the partner gets: [slots, width].</summary>
    void Gradient(AskedRows asked, float[] values);
}
