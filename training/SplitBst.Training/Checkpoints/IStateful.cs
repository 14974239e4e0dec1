namespace SplitBst.Training.Checkpoints;

/// <summary>Something that a checkpoint stores.</summary>
internal interface IStateful
{
    /// <summary>The live <c>float[]</c> and <c>int[]</c> arrays, in an order that is part of the checkpoint format. Restoring writes into them.</summary>
    IEnumerable<Array> State();
}
