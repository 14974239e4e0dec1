using System.Globalization;
using System.Text;
using Parquet;
using Parquet.Data;
using Parquet.Schema;
using SplitBst.Core.Cells;
using SplitBst.Core.Features;
using SplitBst.Core.Text;

namespace SplitBst.Core.Tables;

/// <summary>A Parquet file, read one row group at a time. Its values are given as text, so that they take the same path as a CSV file's.</summary>
internal sealed class ParquetPart : ITablePart
{
    private readonly string _path;
    private readonly FileStream _file;
    private readonly ParquetReader _reader;
    private readonly DataField[] _fields;
    private readonly string[] _cells;
    private IEnumerator<string>[] _columns = [];
    private int _nextGroup;
    private long _leftInGroup;

    public ParquetPart(string path, IReadOnlyList<string> columns)
    {
        (_path, _file, _cells) = (path, TextFile.OpenFile(path), new string[columns.Count]);
        try
        {
            _reader = Guarded(() => ParquetReader.CreateAsync(_file).GetAwaiter().GetResult());
            Header = [.. _reader.Schema.Fields.Select(field => field.Name)];
            _fields =
            [
                .. TableHeader
                    .Locate(path, Header, columns)
                    .Select(position => _reader.Schema.Fields[position])
                    .Select(field =>
                        (field is ListField list ? list.Item : field) as DataField
                        ?? throw new InputException(
                            $"{path}: the column {Wording.Quote(field.Name)} is a map, a struct or a nested list. Write it as plain values or one list of them."
                        )
                    ),
            ];
        }
        catch
        {
            _file.Dispose();
            throw;
        }
    }

    public IReadOnlyList<string> Header { get; }

    public CellParser Parser { get; } = new(CellFormat.Plain);

    public string Unit => "row";

    public long Position { get; private set; }

    public bool Read() => Guarded(Advance);

    public ReadOnlySpan<char> Text(int column) => _cells[column].AsSpan().Trim();

    public void Dispose()
    {
        Array.ForEach(_columns, column => column.Dispose());
        _file.Dispose();
    }

    /// <summary>A value exists where the definition level is at its highest, and a row starts where the repetition level is 0.</summary>
    private static IEnumerator<string> Cells<T>(RawColumnData<T> column, DataField field)
        where T : struct
    {
        using (column)
        {
            int entries = field.MaxDefinitionLevel > 0 ? column.DefinitionLevels.Length : column.Values.Length,
                nextValue = 0;
            List<string> items = [];
            for (int entry = 0; entry < entries; entry++)
            {
                int missingLevels = field.MaxDefinitionLevel > 0 ? field.MaxDefinitionLevel - column.DefinitionLevels[entry] : 0;
                string text = missingLevels == 0 ? Spell(column.Values[nextValue++]) : "";
                if (field.MaxRepetitionLevel == 0)
                {
                    yield return text;
                    continue;
                }

                if (missingLevels <= (field.IsNullable ? 1 : 0))
                {
                    items.Add(text);
                }

                if (entry == entries - 1 || column.RepetitionLevels[entry + 1] == 0)
                {
                    yield return items.Count == 0 ? "" : ItemList.Bracketed(items);
                    items.Clear();
                }
            }
        }
    }

    private static string Spell<T>(T value)
        where T : struct =>
        value switch
        {
            ReadOnlyMemory<byte> bytes => System.Text.Unicode.Utf8.IsValid(bytes.Span)
                ? Encoding.UTF8.GetString(bytes.Span)
                : Convert.ToHexStringLower(bytes.Span),
            DateTime or DateOnly or DateTimeOffset => ((IFormattable)value).ToString("O", CultureInfo.InvariantCulture),
            double.NaN or float.NaN => "",
            decimal number => number.ToString("G29", CultureInfo.InvariantCulture),
            double number when double.IsInteger(number) && Math.Abs(number) < 1e18 => number.ToString("F0", CultureInfo.InvariantCulture),
            _ => Convert.ToString(value, CultureInfo.InvariantCulture) ?? "",
        };

    private bool Advance()
    {
        while (_leftInGroup == 0)
        {
            if (_nextGroup == _reader.RowGroupCount)
            {
                return false;
            }

            using ParquetRowGroupReader group = _reader.OpenRowGroupReader(_nextGroup++);
            Array.ForEach(_columns, column => column.Dispose());
            _leftInGroup = group.RowCount;
            _columns =
                _leftInGroup == 0
                    ? []
                    :
                    [
                        .. _fields.Select(field =>
                            (IEnumerator<string>)
                                Cells((dynamic)group.ReadRawColumnDataBaseAsync(field).AsTask().GetAwaiter().GetResult(), field)
                        ),
                    ];
        }

        (_leftInGroup, Position) = (_leftInGroup - 1, Position + 1);
        for (int column = 0; column < _cells.Length; column++)
        {
            _cells[column] = _columns[column].MoveNext()
                ? _columns[column].Current
                : throw new InvalidDataException("A column has fewer values than its row group has rows.");
        }

        return true;
    }

    /// <summary>The library reports a damaged file with exceptions of many types.</summary>
    private T Guarded<T>(Func<T> read)
    {
        try
        {
            return read();
        }
        catch (Exception error) when (error is not InputException)
        {
            throw new InputException(
                $"{_path} cannot be read as Parquet: {Wording.Printable(error.GetBaseException().Message, 200).TrimEnd('.')}. Copy or write the file again.",
                error
            );
        }
    }
}
