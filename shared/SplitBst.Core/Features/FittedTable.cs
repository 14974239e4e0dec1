using SplitBst.Core.Features.Codecs;

namespace SplitBst.Core.Features;

/// <summary>What was fitted for one feature, and how the rows of its embedding table are laid out.</summary>
/// <param name="TrainedRows">Its own rows, which come first.</param>
/// <param name="Codec">Left out in <c>fitting.json</c> where <c>vocabularies.json</c> has it.</param>
/// <param name="Attributes">Each one's rows follow, in this order.</param>
internal sealed record FittedTable(int TrainedRows, StoredCodec? Codec = null, IReadOnlyDictionary<string, FittedTable>? Attributes = null)
{
    public IEnumerable<int> Segments() => (Attributes?.Values ?? []).Prepend(this).Select(table => table.TrainedRows);
}
