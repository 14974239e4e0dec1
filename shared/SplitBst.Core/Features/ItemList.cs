using System.Buffers;

namespace SplitBst.Core.Features;

/// <summary>The ids of one sequence cell, in a buffer that is reused from row to row.</summary>
internal sealed class ItemList
{
    private readonly ArrayBufferWriter<char> _text = new();
    private readonly List<Range> _items = [];

    public int Count => _items.Count;

    public ReadOnlySpan<char> this[int index] => _text.WrittenSpan[_items[index]];

    public void Clear()
    {
        _text.ResetWrittenCount();
        _items.Clear();
    }

    public void Add(ReadOnlySpan<char> item)
    {
        int start = _text.WrittenCount;
        _text.Write(IdText.Normalize(item));
        _items.Add(start.._text.WrittenCount);
    }

    /// <summary>Adds the ids of <c>1,2</c>, <c>[1, 2]</c>, <c>['a', 'b']</c> or NumPy's <c>[1 2]</c>.</summary>
    public void AddCell(ReadOnlySpan<char> cell)
    {
        cell = cell.Trim();
        bool bracketed = cell is ['[', .., ']'];
        cell = bracketed ? cell[1..^1] : cell;
        while (!(cell = cell.TrimStart()).IsEmpty)
        {
            int closingQuote = bracketed && cell[0] is '\'' or '"' ? cell[1..].IndexOf(cell[0]) + 1 : 0;
            if (closingQuote > 0)
            {
                Add(cell[1..closingQuote]);
                cell = cell[(closingQuote + 1)..].TrimStart().TrimStart(',');
                continue;
            }

            int end = cell.IndexOf(',');
            if (end < 0 && bracketed && !cell.ContainsAnyInRange('A', 'z'))
            {
                end = cell.IndexOfAny(' ', '\n');
            }

            Add(end < 0 ? cell : cell[..end]);
            cell = end < 0 ? [] : cell[(end + 1)..];
        }
    }
}
