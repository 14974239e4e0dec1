using ParquetSharp;
using ParquetSharp.Schema;
using SplitBst.Core.Tables;

namespace SplitBst.Tests.Core.Tables;

public sealed class ParquetValueTests : IDisposable
{
    private readonly Scratch _folder = new();

    private string Path => _folder["table.parquet"];

    [Theory]
    [InlineData(ParquetDataPageVersion.V1, false)]
    [InlineData(ParquetDataPageVersion.V1, true)]
    [InlineData(ParquetDataPageVersion.V2, false)]
    [InlineData(ParquetDataPageVersion.V2, true)]
    public void Every_kind_of_page_gives_the_values_that_were_written(ParquetDataPageVersion version, bool isDeltaEncoded)
    {
        var random = new Random(1);
        int[] rows = [.. Enumerable.Range(0, 3000)];
        bool?[] flags = [.. rows.Select(row => row % 7 == 0 ? (bool?)null : random.Next(2) == 0)];
        long[] ids = [.. rows.Select(_ => random.NextInt64())];
        string?[] names = [.. rows.Select(row => row % 5 == 0 ? null : $"Zoë {random.Next(50)}")];
        int[][] lists = [.. rows.Select(row => Enumerable.Range(row, row == 9 ? 5000 : row % 4).ToArray())];
        using var settings = new WriterPropertiesBuilder();
        settings.DataPageVersion(version).DataPagesize(500).WriteBatchSize(100).Compression(Compression.Zstd);
        if (isDeltaEncoded)
        {
            settings
                .DisableDictionary()
                .Encoding("flag", Encoding.Rle)
                .Encoding("id", Encoding.DeltaBinaryPacked)
                .Encoding("name", Encoding.DeltaByteArray);
        }

        using (WriterProperties properties = settings.Build())
        using (
            var file = new ParquetFileWriter(
                Path,
                [new Column<bool?>("flag"), new Column<long>("id"), new Column<string>("name"), new Column<int[]>("list")],
                properties
            )
        )
        {
            using RowGroupWriter group = file.AppendRowGroup();
            WriteColumn(group, flags);
            WriteColumn(group, ids);
            WriteColumn(group, names);
            WriteColumn(group, lists);
            file.Close();
        }

        Assert.Equal(
            rows.Select(row =>
                $"{flags[row]}/{ids[row]}/{names[row]}/{(lists[row].Length == 0 ? "" : $"[\"{string.Join("\",\"", lists[row])}\"]")}"
            ),
            TableRows.Of(Path)
        );
    }

    [Fact]
    public void Values_keep_the_spellings_that_stored_bundles_hash()
    {
        Assert.Equal(["0.1", "", "16777216"], Spelled(LogicalType.None(), PhysicalType.Float, [0.1f, float.NaN, 16777216f]));
        Assert.Equal(["4.5", "1234567890123456"], Spelled(LogicalType.None(), PhysicalType.Double, [4.5, 1234567890123456]));
        Assert.Equal(["4294967295"], Spelled(LogicalType.Int(32, isSigned: false), PhysicalType.Int32, [-1]));
        Assert.Equal(["18446744073709551615"], Spelled(LogicalType.Int(64, isSigned: false), PhysicalType.Int64, [-1L]));
        Assert.Equal(["4.5", "-1E-05", "10", "0"], Spelled(LogicalType.Decimal(9, 5), PhysicalType.Int32, [450_000, -1, 1_000_000, 0]));
        Assert.Equal(
            ["2024-03-31T00:00:00.0000000Z", "1969-12-31T00:00:00.0000000Z", "10000-01-01T00:00:00.0000000Z"],
            Spelled(LogicalType.Date(), PhysicalType.Int32, [19_813, -1, 2_932_897])
        );
        Assert.Equal(
            ["2024-03-31T00:00:01.0000000Z", "1969-12-31T23:59:59.7500000Z"],
            Spelled(LogicalType.Timestamp(true, TimeUnit.Millis), PhysicalType.Int64, [1_711_843_201_000, -250])
        );
        Assert.Equal(
            ["1970-01-01T00:00:01.0000020+00:00"],
            Spelled(LogicalType.Timestamp(false, TimeUnit.Micros), PhysicalType.Int64, [1_000_002L])
        );
        Assert.Equal(
            ["1970-01-01T00:00:01.000000002Z"],
            Spelled(LogicalType.Timestamp(true, TimeUnit.Nanos), PhysicalType.Int64, [1_000_000_002L])
        );
        Assert.Equal(["1970-01-02T00:00:04.294967295"], Spelled(LogicalType.None(), PhysicalType.Int96, [new Int96(-1, 0, 2_440_589)]));
    }

    [Fact]
    public void Values_that_are_stored_as_bytes_are_decoded()
    {
        const string Id = "00112233-4455-6677-8899-aabbccddeeff";
        Column[] columns =
        [
            new Column<Guid>("id"),
            new Column<Half>("half"),
            new Column<decimal>("amount", LogicalType.Decimal(29, 3)),
            new Column<byte[]>("raw"),
        ];
        using (var file = new ParquetFileWriter(Path, columns))
        {
            using RowGroupWriter group = file.AppendRowGroup();
            WriteColumn(group, [Guid.Parse(Id)]);
            WriteColumn(group, [(Half)0.1]);
            WriteColumn(group, [-12345678901234567890.5m]);
            WriteColumn<byte[]>(
                group,
                [
                    [0xFF, 0],
                ]
            );
            file.Close();
        }

        Assert.Equal([$"{Id}/0.1/-12345678901234567890.5/ff00"], TableRows.Of(Path));
    }

    [Fact]
    public void Lists_of_every_layout_are_read_and_nested_columns_are_no_obstacle()
    {
        Node[] fields =
        [
            new GroupNode("meta", Repetition.Required, [Integer("a", Repetition.Required), Integer("b", Repetition.Required)]),
            Integer("bare", Repetition.Repeated),
            new GroupNode("old", Repetition.Optional, [Integer("array", Repetition.Repeated)], LogicalType.List()),
            new GroupNode(
                "new",
                Repetition.Optional,
                [new GroupNode("list", Repetition.Repeated, [Integer("element", Repetition.Optional)])],
                LogicalType.List()
            ),
        ];
        Write(fields, group =>
        {
            WriteLevels(group, [0, 0, 0], [0, 0, 0], [7, 7, 7]);
            WriteLevels(group, [0, 0, 0], [0, 0, 0], [8, 8, 8]);
            WriteLevels(group, [1, 1, 0, 1], [0, 1, 0, 0], [1, 2, 3]);
            WriteLevels(group, [0, 1, 2, 2], [0, 0, 0, 1], [4, 5]);
            WriteLevels(group, [2, 3, 1, 0], [0, 1, 0, 0], [6]);
        });

        Assert.Equal(["['1','2']//['','6']", "//", "['3']/['4','5']/"], TableRows.Of(Path).Select(row => row.Replace('"', '\'')));
        using var table = new TableReader(Path, []);
        Assert.Equal([("meta", "it is a struct")], table.UnreadableColumns);
        Assert.Contains("the column 'meta' is a struct", TableRows.Refusal(Path, null, "meta"));
    }

    [Fact]
    public void A_damaged_file_is_refused_or_read_but_never_a_crash()
    {
        using var settings = new WriterPropertiesBuilder();
        using (WriterProperties properties = settings.EnablePageChecksum().Build())
        using (var file = new ParquetFileWriter(Path, [new Column<string>("name")], properties))
        {
            using RowGroupWriter group = file.AppendRowGroup();
            WriteColumn(group, ["first", "second", "third"]);
            file.Close();
        }

        byte[] whole = File.ReadAllBytes(Path);
        for (int at = 4; at < whole.Length; at++)
        {
            byte[] damaged = [.. whole];
            damaged[at] ^= 0x55;
            Exception? error = Record.Exception(() => TableRows.Of(_folder.Write("damaged.parquet", damaged)));
            Assert.True(error is null or InputException, $"Byte {at}: {error}");
        }

        whole[whole.AsSpan().IndexOf("second"u8)] ^= 1;
        Assert.Matches("at the column 'name'.*checksum", TableRows.Refusal(_folder.Write("damaged.parquet", whole)));
    }

    [Fact]
    public void Text_that_starts_like_encrypted_Parquet_is_text() =>
        Assert.Equal(["a/b"], TableRows.Of(_folder.Write("table.csv", "PARENT,CHILD\na,b\n")));

    public void Dispose() => _folder.Dispose();

    private static PrimitiveNode Integer(string name, Repetition repetition) =>
        new(name, repetition, LogicalType.None(), PhysicalType.Int32);

    private static void WriteColumn<T>(RowGroupWriter group, T[] values)
    {
        using LogicalColumnWriter<T> column = group.NextColumn().LogicalWriter<T>();
        column.WriteBatch(values);
    }

    private static void WriteLevels(RowGroupWriter group, short[] definitions, short[] repetitions, int[] values)
    {
        using var column = (ColumnWriter<int>)group.NextColumn();
        column.WriteBatch(definitions.Length, definitions, repetitions, values);
    }

    private void Write(Node[] fields, Action<RowGroupWriter> fill)
    {
        using var schema = new GroupNode("schema", Repetition.Required, fields);
        using var properties = WriterProperties.GetDefaultWriterProperties();
        using var file = new ParquetFileWriter(Path, schema, properties);
        using RowGroupWriter group = file.AppendRowGroup();
        fill(group);
        file.Close();
    }

    private List<string> Spelled<T>(LogicalType type, PhysicalType storage, T[] values)
        where T : unmanaged
    {
        Write([new PrimitiveNode("value", Repetition.Required, type, storage)], group =>
        {
            using var column = (ColumnWriter<T>)group.NextColumn();
            column.WriteBatch(values);
        });
        return TableRows.Of(Path);
    }
}
