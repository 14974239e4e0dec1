namespace SplitBst.Training.Loop;

/// <summary>Sees the matrices of training steps exactly as their receiver decodes them.</summary>
internal interface IWireTap
{
    /// <summary>What the label party gets: [slots, width].</summary>
    void CutLayer(int[] slots, float[] values);

    /// <summary>What the partner gets: [slots, width]. The label party's rows are for marking a guess, not for making one.</summary>
    void Gradient(int[] slots, float[] values, int[] rows);
}
