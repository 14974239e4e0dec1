using Parquet;
using Parquet.Serialization;
using SplitBst.Core.Tables;

namespace SplitBst.Tests.Core.Tables;

public sealed class PartsAndParquetTests : IDisposable
{
    private readonly Shop _shop = new(rows: 600);

    [Fact]
    public async Task A_Spark_folder_of_Parquet_with_list_columns_trains_the_same_model()
    {
        _shop.Train("from-csv");
        Visit[] visits =
        [
            .. File.ReadLines(_shop.Folder["alice/train.csv"])
                .Skip(1)
                .Select(line => line.Replace("\"", "").Split(','))
                .Select(
                    (cells, row) =>
                        new Visit
                        {
                            Customer_Id = cells[0],
                            Item_Id = cells[1],
                            Viewed_Item_Ids =
                                cells[2].Length > 0 ? [.. cells[2..^1]]
                                : row % 2 == 0 ? []
                                : null,
                            Bought = cells[^1] == "1",
                        }
                ),
        ];
        foreach ((int part, Visit[] rows) in visits.Chunk(200).Index())
        {
            _shop.Folder.Write($"parts/.part-{part:D5}.parquet.crc", "checksum");
            await ParquetSerializer.SerializeAsync(
                rows,
                _shop.Folder[$"parts/part-{part:D5}.snappy.parquet"],
                new ParquetOptions { RowGroupSize = 70 },
                cancellationToken: TestContext.Current.CancellationToken
            );
        }

        _shop.Folder.Write("parts/_SUCCESS", "");
        _shop.Train("model", "parties.alice.data.train=parts");

        Assert.Equal(_shop.Scores("from-csv"), _shop.Scores());
        File.WriteAllBytes(
            _shop.Folder["parts/part-00001.snappy.parquet"],
            File.ReadAllBytes(_shop.Folder["parts/part-00001.snappy.parquet"])[..300]
        );
        Assert.Contains(
            "part-00001.snappy.parquet cannot be read as Parquet",
            Assert.Throws<InputException>(() => _shop.Train("model", "parties.alice.data.train=parts")).Message
        );
    }

    [Fact]
    public void A_folder_of_CSV_parts_is_one_table_and_errors_name_the_part()
    {
        _shop.Train("whole");
        string[] lines = File.ReadAllLines(_shop.Folder["bob/customers.csv"]);
        _shop.Folder.Write("parts/day=1/part-0.csv", string.Join('\n', lines[..10]));
        _shop.Folder.Write("parts/day=1/part-1.csv", "");
        _shop.Folder.Write("parts/day=2/part-0.csv", string.Join('\n', [lines[0], .. lines[10..]]));

        _shop.Train("model", "parties.bob.data=parts");
        Assert.Equal(_shop.Scores("whole"), _shop.Scores());

        string[] first = lines[1].Split(',', 2);
        string otherValues = lines.Skip(2).Select(line => line.Split(',', 2)[1]).First(values => values != first[1]);
        _shop.Folder.Write("parts/day=3/part-0.csv", $"{lines[0]}\n{first[0]},{otherValues}");
        Assert.Matches(
            "day=3.part-0.csv, line 2.*line 2 of .*day=1",
            Assert.Throws<InputException>(() => _shop.Train("model", "parties.bob.data=parts")).Message
        );
    }

    [Fact]
    public async Task Dates_that_Parquet_holds_as_text_follow_the_order_that_is_set()
    {
        Visit[] rows = [new() { Item_Id = "01/02/1970" }];
        await ParquetSerializer.SerializeAsync(
            rows,
            _shop.Folder["dates.parquet"],
            cancellationToken: TestContext.Current.CancellationToken
        );
        using var table = new TableReader(_shop.Folder["dates.parquet"], ["item_id"], new(Time: "day-first"));

        Assert.True(table.Read());
        Assert.Equal(31 * TimeSpan.SecondsPerDay, table.Parser.Time(table.Text(0)));
    }

    public void Dispose() => _shop.Dispose();

    private sealed class Visit
    {
        public string? Customer_Id { get; set; }

        public string? Item_Id { get; set; }

        public List<string>? Viewed_Item_Ids { get; set; }

        public bool Bought { get; set; }
    }
}
