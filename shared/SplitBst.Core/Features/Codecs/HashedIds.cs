using System.IO.Hashing;
using System.Text;
using SplitBst.Core.Cells;
using SplitBst.Core.Features.Spellings;

namespace SplitBst.Core.Features.Codecs;

/// <summary>
/// Spreads ids over a fixed number of rows by the XXH64 of their UTF-8, so that no vocabulary is kept.
/// Training hashes ids as they are and notes how they are spelled; scoring spells ids that way first.
/// </summary>
internal sealed class HashedIds : IValueCodec
{
    private readonly int _buckets;
    private readonly bool _isFitted;

    /// <summary>For each kind of id that training has seen, the spellings that fit all of them.</summary>
    private readonly Dictionary<IdKind, List<Spelling>> _spellings = [];

    /// <param name="buckets">How many rows.</param>
    /// <param name="stored">Null while training reads its rows, which one thread does.</param>
    public HashedIds(int buckets, StoredCodec? stored = null)
    {
        _buckets = buckets;
        _isFitted = stored is not null;
        foreach (Spelling spelling in Spelling.All.Where(spelling => stored?.Spellings?.Contains(spelling.Name) == true))
        {
            _spellings[spelling.Kind] = [spelling];
        }
    }

    public int Size => _buckets + Vocabulary.Reserved;

    /// <summary>No one spelling fits the booleans, dates or accents that training has seen.</summary>
    public bool HasMixedSpellings => _spellings.Any(kind => kind.Key != IdKind.Decimal && kind.Value.Count == 0);

    public int Encode(ReadOnlySpan<char> text, CellParser parser)
    {
        IdKind kind = _isFitted && _spellings.Count == 0 ? IdKind.Plain : IdForm.KindOf(text);
        if (kind == IdKind.Plain)
        {
            return Hash(text);
        }

        if (_isFitted)
        {
            return Hash(_spellings.TryGetValue(kind, out List<Spelling>? trained) ? trained[0].Write(text.ToString()) : text);
        }

        Note(text.ToString(), kind);
        return Hash(text);
    }

    public StoredCodec Store()
    {
        string[] names = [.. _spellings.Values.SelectMany(fitting => fitting.Take(1)).Select(spelling => spelling.Name)];
        return new(Spellings: names.Length > 0 ? names : null);
    }

    private void Note(string id, IdKind kind)
    {
        if (!_spellings.TryGetValue(kind, out List<Spelling>? fitting))
        {
            fitting = _spellings[kind] = [.. Spelling.All.Where(spelling => spelling.Kind == kind)];
        }

        fitting.RemoveAll(spelling => spelling.Write(id) != id);
    }

    private int Hash(ReadOnlySpan<char> text)
    {
        Span<byte> bytes = text.Length <= 128 ? stackalloc byte[3 * 128] : new byte[3 * text.Length];
        return Vocabulary.Reserved + (int)(XxHash64.HashToUInt64(bytes[..Encoding.UTF8.GetBytes(text, bytes)]) % (ulong)_buckets);
    }
}
