namespace SplitBst.Core.Features.Spellings;

/// <summary>
/// Numbers by id. An id is looked up as it is written, and only if that fails by its form, so ids that are held apart stay apart.
/// Decimals have no other spelling here: <c>1.1</c> and <c>1.10</c> may be two keys.
/// </summary>
internal sealed class IdIndex
{
    public const int Absent = -1;

    private readonly Dictionary<string, int>.AlternateLookup<ReadOnlySpan<char>> _exact = NewLookup();

    /// <summary>Only for the ids that are not written as their form.</summary>
    private readonly Dictionary<string, int>.AlternateLookup<ReadOnlySpan<char>> _byForm = NewLookup();

    /// <returns>False if an id is already written just so.</returns>
    public bool TryAdd(string id, int number)
    {
        if (!_exact.Dictionary.TryAdd(id, number))
        {
            return false;
        }

        if (FormOf(id) is { } form && form != id)
        {
            _byForm.Dictionary.TryAdd(form, number);
        }

        return true;
    }

    public int Exactly(ReadOnlySpan<char> id) => _exact.TryGetValue(id, out int number) ? number : Absent;

    public int Find(ReadOnlySpan<char> id) => _exact.TryGetValue(id, out int number) ? number : FirstAlike(id);

    /// <summary>The lowest number among all spellings of an id.</summary>
    public int FirstAlike(ReadOnlySpan<char> id)
    {
        ReadOnlySpan<char> form = FormOf(id) ?? id;
        int written = Exactly(form);
        if (!_byForm.TryGetValue(form, out int other))
        {
            return written;
        }

        return written == Absent ? other : Math.Min(written, other);
    }

    private static string? FormOf(ReadOnlySpan<char> id)
    {
        IdKind kind = IdForm.KindOf(id);
        return kind is IdKind.Plain or IdKind.Decimal ? null : IdForm.Of(id.ToString(), kind);
    }

    private static Dictionary<string, int>.AlternateLookup<ReadOnlySpan<char>> NewLookup() =>
        new Dictionary<string, int>(StringComparer.Ordinal).GetAlternateLookup<ReadOnlySpan<char>>();
}
