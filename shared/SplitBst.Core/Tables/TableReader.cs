using SplitBst.Core.Features;
using SplitBst.Core.Text;
using Sylvan.Data.Csv;

namespace SplitBst.Core.Tables;

/// <summary>Streams the wanted columns of a delimited text file. Every verb reads tables through this class.</summary>
internal sealed class TableReader : IRawRow, IDisposable
{
    private const int LongestRow = 1 << 24;

    private readonly TextReader _text;
    private readonly TableHeader _header;
    private readonly IReadOnlyList<string> _columns;
    private CsvDataReader? _csv;
    private long _nextLine;

    /// <param name="path">The file.</param>
    /// <param name="columns">The wanted columns; a column's number is its place in this list.</param>
    public TableReader(string path, IReadOnlyList<string> columns)
    {
        Path = path;
        _columns = columns;
        _header = TableHeader.Find(path, TextFile.Head(path), columns);
        _nextLine = _header.Line;
        _text = TextFile.Open(path);
    }

    public string Path { get; }

    /// <summary>The line on which the current row starts, from 1.</summary>
    public long Line { get; private set; }

    /// <summary>Moves to the next row that is not empty.</summary>
    public bool Read()
    {
        try
        {
            CsvDataReader csv = _csv ??= Start();
            while (Advance(csv))
            {
                if (!AreBlank(csv, 0))
                {
                    CheckRow(csv);
                    return true;
                }
            }

            return false;
        }
        catch (CsvFormatException error)
        {
            throw new InputException($"{Path}, line {_nextLine}: a quoted value is not closed properly, or the row is longer than 16 million characters. Double any quote inside a quoted value.", error);
        }
        catch (InvalidDataException error)
        {
            throw TextFile.DamagedArchive(Path, error);
        }
    }

    public ReadOnlySpan<char> Text(int column) => _csv!.GetFieldSpan(_header.Positions[column]).Trim();

    public void ReadItems(int column, ItemList items) => items.AddCell(Text(column));

    /// <summary>The column as a join key.</summary>
    public ReadOnlySpan<char> Key(int column) => IdText.Normalize(Text(column));

    public InputException Mistake(int column, string mistake)
    {
        string place = $"{Path}, line {Line}, column {Wording.Quote(_columns[column])}";
        return new InputException($"{place}: {mistake}") { ForLog = $"{place}: the value is unreadable, or a key is empty or repeated." };
    }

    public InputException NoRows() => new($"{Path}: there is a header but no rows. Check that the file is complete.");

    public void Dispose()
    {
        _csv?.Dispose();
        _text.Dispose();
    }

    private static bool AreBlank(CsvDataReader csv, int firstField)
    {
        for (int field = firstField; field < csv.RowFieldCount; field++)
        {
            if (!csv.GetFieldSpan(field).IsWhiteSpace())
            {
                return false;
            }
        }

        return true;
    }

    private CsvDataReader Start()
    {
        for (long line = 1; line < _header.Line; line++)
        {
            _text.ReadLine();
        }

        var csv = CsvDataReader.Create(_text, new CsvDataReaderOptions
        {
            HasHeaders = false,
            Delimiter = _header.Separator,
            BufferSize = 1 << 16,
            MaxBufferSize = LongestRow,
        });
        Advance(csv);
        return csv;
    }

    private bool Advance(CsvDataReader csv)
    {
        if (!csv.Read())
        {
            return false;
        }

        Line = _nextLine;
        _nextLine += Math.Max(1, csv.GetRawRecordSpan().Count('\n'));
        return true;
    }

    private void CheckRow(CsvDataReader csv)
    {
        if (csv.RowFieldCount < _header.Fields || !AreBlank(csv, _header.Fields))
        {
            throw new InputException($"{Path}, line {Line}: the row has {csv.RowFieldCount} values, but the header has {_header.Fields}. " +
                (csv.RowFieldCount < _header.Fields
                    ? "Complete the row or remove it."
                    : $"Put double quotes around a value that contains {Wording.Quote([_header.Separator])}."));
        }

        bool repeatsHeader = _columns.Count > 1;
        bool hasBadBytes = csv.GetRawRecordSpan().Contains('\uFFFD');
        for (int column = 0; column < _columns.Count && (repeatsHeader || hasBadBytes); column++)
        {
            repeatsHeader &= Text(column).TrimStart('\uFEFF').Equals(_columns[column], StringComparison.OrdinalIgnoreCase);
            if (hasBadBytes && Text(column).Contains('\uFFFD'))
            {
                throw Mistake(column, $"{Wording.Quote(Text(column))} is not UTF-8 text. Save the file as UTF-8 or UTF-16.");
            }
        }

        if (repeatsHeader)
        {
            throw new InputException($"{Path}, line {Line}: the header appears again, as it does when files are joined. Remove this line.");
        }
    }
}
