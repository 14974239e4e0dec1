namespace SplitBst.Core.Tables;

/// <summary>Text with <c>::</c> between its fields, as MovieLens has it. Quotes mean nothing there.</summary>
/// <param name="text">The text from <paramref name="firstLine"/> on.</param>
/// <param name="firstLine">The number of that line.</param>
internal sealed class DoubleColonRecords(TextReader text, int firstLine) : IRecordReader
{
    public const string Separator = "::";

    private readonly List<Range> _fields = [];
    private string _line = "";

    public long Position { get; private set; } = firstLine - 1;

    public int FieldCount => _fields.Count;

    public bool HasBadBytes => _line.Contains('\uFFFD', StringComparison.Ordinal);

    public bool Read()
    {
        if (text.ReadLine() is not { } line)
        {
            return false;
        }

        _line = line;
        _fields.Clear();
        foreach (Range field in line.AsSpan().Split(Separator))
        {
            _fields.Add(field);
        }

        Position++;
        return true;
    }

    public ReadOnlySpan<char> Field(int field) => _line.AsSpan(_fields[field]);

    public void Dispose() => text.Dispose();
}
