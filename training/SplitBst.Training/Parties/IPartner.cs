namespace SplitBst.Training.Parties;

/// <summary>
/// All that passes between the label party and a partner. A partner's rows are addressed by slot: for a partner
/// aligned by row, the row's number through the train, validation and test files; for a keyed partner, the key's
/// place among the shared keys in ordinal order. Calls take effect in the order in which they are made.
/// </summary>
internal interface IPartner : IDisposable
{
    /// <summary>The row counts of an aligned partner's train, validation and test files.</summary>
    Task<IReadOnlyList<int>> CountRowsAsync();

    /// <summary>Finds the keys that a keyed partner also has.</summary>
    /// <returns>Those keys in ordinal order, and how many the partner has in all.</returns>
    Task<(IReadOnlyList<string> Shared, int PartnerKeys)> MatchAsync(IReadOnlyList<string> keys);

    /// <summary>Has the partner fit its vocabularies and build its model.</summary>
    /// <param name="uses">For each slot, how many training examples use it.</param>
    /// <returns>The width of its cut layer.</returns>
    Task<int> StartAsync(int[] uses);

    /// <returns>The cut layer, [slots, width], of a training step.</returns>
    Task<float[]> ForwardAsync(long step, int[] slots);

    /// <summary>The gradient of the oldest forward pass that has none yet.</summary>
    void Backward(float[] gradient);

    /// <returns>The cut layer, [slots, width], without dropout.</returns>
    Task<float[]> InferAsync(int[] slots);

    /// <summary>The present weights are the best so far.</summary>
    void KeepAsBest();

    /// <summary>Ends training on the best weights, exports them and stages the bundle.</summary>
    Task ExportAsync(string runId);
}
