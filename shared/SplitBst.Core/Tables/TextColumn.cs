using SplitBst.Core.Features.Codecs;
using SplitBst.Core.Storage;

namespace SplitBst.Core.Tables;

/// <summary>A column of text, each distinct value stored once and numbered in order of appearance.</summary>
internal sealed class TextColumn(string name)
{
    private readonly Vocabulary _distinct = Vocabulary.Growing();
    private readonly SpillList<int> _codes = new();

    public string Name { get; set; } = name;

    public IReadOnlyList<string> Distinct => _distinct.Values;

    /// <summary>For each row, its value's place in <see cref="Distinct"/>.</summary>
    public ReadOnlySpan<int> Codes => _codes.Span;

    public string this[int row] => _distinct.Values[_codes[row]];

    public int CodeOf(ReadOnlySpan<char> value) => _distinct.IdOf(value) - Vocabulary.Reserved;

    public void Add(ReadOnlySpan<char> value) => _codes.Add(CodeOf(value));

    /// <summary>Removes the marked rows. <see cref="Distinct"/> stays as it is.</summary>
    public void RemoveRows(bool[] isRemoved) => _codes.Remove(isRemoved);
}
