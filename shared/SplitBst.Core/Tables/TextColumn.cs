using System.Runtime.InteropServices;
using SplitBst.Core.Features.Codecs;

namespace SplitBst.Core.Tables;

/// <summary>A column of text in memory, each distinct value stored once and numbered in order of appearance.</summary>
internal sealed class TextColumn(string name)
{
    private readonly Vocabulary _distinct = Vocabulary.Growing();
    private List<int> _codes = [];

    public string Name { get; set; } = name;

    public IReadOnlyList<string> Distinct => _distinct.Values;

    /// <summary>For each row, its value's place in <see cref="Distinct"/>.</summary>
    public ReadOnlySpan<int> Codes => CollectionsMarshal.AsSpan(_codes);

    public string this[int row] => _distinct.Values[_codes[row]];

    public int CodeOf(ReadOnlySpan<char> value) => _distinct.IdOf(value) - Vocabulary.Reserved;

    public void Add(ReadOnlySpan<char> value) => _codes.Add(CodeOf(value));

    /// <summary>Removes the marked rows. <see cref="Distinct"/> stays as it is.</summary>
    public void RemoveRows(bool[] isRemoved) => _codes = [.. _codes.Where((_, row) => !isRemoved[row])];
}
