using System.Text.RegularExpressions;
using ParquetSharp;
using SplitBst.Core.Cells;
using SplitBst.Core.Text;

namespace SplitBst.Core.Tables;

/// <summary>A Parquet file. Its values are given as text, so that they take the same path as a CSV file's.</summary>
internal sealed partial class ParquetPart : ITablePart
{
    private readonly string _path;
    private readonly ParquetFileReader _file;
    private readonly ParquetField[] _fields;
    private readonly List<(ColumnReader Reader, IEnumerator<string> Cells)> _columns = [];
    private RowGroupReader? _group;
    private ParquetField? _columnInHand;
    private int _nextGroup;
    private long _leftInGroup;

    public ParquetPart(string path, IReadOnlyList<string> columns, CellFormat format)
    {
        _path = path;

        // Other formats are meant for text files: they would misread this file's typed times and counts of seconds.
        Parser = new CellParser(CellFormat.Plain with { Time = format.DateOrder() });
        try
        {
            using var properties = ReaderProperties.GetDefaultReaderProperties();
            properties.EnableBufferedStream();
            properties.EnablePageChecksumVerification();
            _file = new ParquetFileReader(path, properties);
            List<ParquetField> all = ParquetField.AllOf(_file.FileMetaData.Schema);
            Header = [.. all.Where(field => field.Obstacle is null).Select(field => field.Name)];
            UnreadableColumns = [.. all.Where(field => field.Obstacle is not null).Select(field => (field.Name, $"it {field.Obstacle}"))];
            _fields = [.. TableHeader.Locate(path, [.. all.Select(field => field.Name)], columns).Select(position => all[position])];
            if (_fields.FirstOrDefault(field => field.Obstacle is not null) is { } unreadable)
            {
                throw new InputException(
                    $"{path}: the column {Wording.Quote(unreadable.Name)} {unreadable.Obstacle}. Write it as plain values or one list of them, or leave it out."
                );
            }
        }
        catch (Exception error)
        {
            _file?.Dispose();
            if (error is InputException)
            {
                throw;
            }

            throw Unreadable(error);
        }
    }

    public IReadOnlyList<string> Header { get; }

    public IReadOnlyList<(string Name, string Reason)> UnreadableColumns { get; }

    public CellParser Parser { get; }

    public string Unit => "row";

    public long Position { get; private set; }

    /// <summary>A file with an encrypted footer starts with PARE, as does a CSV file whose first column is PARENT; but it also ends so.</summary>
    public static bool Holds(string path) =>
        TextFile.StartsWith(path, "PAR1"u8) || (TextFile.StartsWith(path, "PARE"u8) && TextFile.EndsWith(path, "\0PARE"u8));

    public bool Read()
    {
        try
        {
            return Advance();
        }
        catch (Exception error)
        {
            throw Unreadable(error);
        }
    }

    public ReadOnlySpan<char> Text(int column) => _columns[column].Cells.Current.AsSpan().Trim();

    public void Dispose()
    {
        CloseGroup();
        _file.Dispose();
    }

    private bool Advance()
    {
        while (_leftInGroup == 0)
        {
            MoveColumns(expectsValue: false);
            if (_nextGroup == _file.FileMetaData.NumRowGroups)
            {
                return false;
            }

            OpenNextGroup();
        }

        _leftInGroup--;
        Position++;
        MoveColumns(expectsValue: true);
        return true;
    }

    private void MoveColumns(bool expectsValue)
    {
        for (int column = 0; column < _columns.Count; column++)
        {
            _columnInHand = _fields[column];
            if (_columns[column].Cells.MoveNext() != expectsValue)
            {
                throw new InvalidDataException($"It has {(expectsValue ? "fewer" : "more")} values than its row group has rows.");
            }
        }

        _columnInHand = null;
    }

    private void OpenNextGroup()
    {
        CloseGroup();
        _group = _file.RowGroup(_nextGroup++);
        _leftInGroup = _group.MetaData.NumRows;
        if (_leftInGroup == 0)
        {
            return;
        }

        foreach (ParquetField field in _fields)
        {
            ColumnReader reader = _group.Column(field.Leaf);
            _columns.Add((reader, ParquetCells.Of(reader, field).GetEnumerator()));
        }
    }

    private void CloseGroup()
    {
        foreach ((ColumnReader reader, IEnumerator<string> cells) in _columns)
        {
            cells.Dispose();
            reader.Dispose();
        }

        _columns.Clear();
        _group?.Dispose();
    }

    /// <summary>The library reports a damaged file with exceptions of many types.</summary>
    private InputException Unreadable(Exception error)
    {
        error = error.GetBaseException();
        if (error is DllNotFoundException)
        {
            return new InputException($"{_path}: the native Parquet library does not load on this system. Give the table as CSV.", error);
        }

        string cause = NativeMessage().Match(error.Message) is { Success: true } native ? native.Groups[1].Value : error.Message;
        if (cause.Contains("crypt", StringComparison.OrdinalIgnoreCase))
        {
            return new InputException($"{_path} is encrypted Parquet. Write it again without encryption.", error);
        }

        string place = _columnInHand is null ? "" : $", at the column {Wording.Quote(_columnInHand.Name)}";
        string remedy =
            _columnInHand is not null && _file.FileMetaData.CreatedBy.StartsWith("DuckDB", StringComparison.Ordinal)
                ? "Copy the file again, or write it without DuckDB's PARQUET_VERSION v2, whose 32-bit integers other readers can fail on."
                : "Copy or write the file again.";
        return new InputException(
            $"{_path} cannot be read as Parquet{place}: {Wording.Printable(cause.Trim(), 200).TrimEnd('.')}. {remedy}",
            error
        );
    }

    [GeneratedRegex(@"\(message: '(.*)'\)\z", RegexOptions.Singleline)]
    private static partial Regex NativeMessage();
}
