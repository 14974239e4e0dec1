using System.Collections;
using System.Runtime.InteropServices;
using SplitBst.Core.Text;

namespace SplitBst.Core.Storage;

/// <summary>A list with a value for each row, in the open <see cref="Spill"/>.</summary>
internal sealed class SpillList<T> : IReadOnlyList<T>
    where T : unmanaged
{
    private Memory<T> _values;

    /// <summary>The same, while they are in memory, which is quicker to index.</summary>
    private T[]? _array;

    public SpillList() { }

    /// <param name="count">So many zeros.</param>
    public SpillList(int count)
    {
        Hold(Spill.Allocate<T>(count));
        Count = count;
    }

    public SpillList(int count, Func<int, T> valueAt)
        : this(count)
    {
        Span<T> values = Span;
        for (int row = 0; row < count; row++)
        {
            values[row] = valueAt(row);
        }
    }

    public int Count { get; private set; }

    public Span<T> Span => _array is null ? _values.Span[..Count] : _array.AsSpan(0, Count);

    public Memory<T> Memory => _values[..Count];

    public T this[int row] => Span[row];

    public void Add(T value)
    {
        if (Count == _values.Length)
        {
            Memory<T> larger =
                Count < Array.MaxLength
                    ? Spill.Allocate<T>((int)Math.Clamp(2L * Count, 16, Array.MaxLength))
                    : throw new InputException($"A table may have {Wording.Count(Array.MaxLength)} rows. Use fewer.");
            _values.CopyTo(larger);
            Hold(larger);
        }

        Count++;
        Span[^1] = value;
    }

    /// <summary>Later rows move up.</summary>
    public void Remove(bool[] isRemoved)
    {
        Span<T> values = Span;
        Count = 0;
        for (int row = 0; row < values.Length; row++)
        {
            if (!isRemoved[row])
            {
                values[Count++] = values[row];
            }
        }
    }

    public IEnumerator<T> GetEnumerator() => Enumerable.Range(0, Count).Select(row => this[row]).GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

    private void Hold(Memory<T> values) =>
        (_values, _array) = (values, MemoryMarshal.TryGetArray<T>(values, out ArraySegment<T> segment) ? segment.Array : null);
}
