using System.IO.Compression;
using System.Text;
using SplitBst.Core.Tables;

namespace SplitBst.Tests.Core.Tables;

public sealed class TableReaderTests : IDisposable
{
    private const string Clean = "user_id,items\n007,\"1,2\"\nZoë,3\n";
    private static readonly string[] Expected = ["007/1,2", "Zoë/3"];

    private readonly Scratch _folder = new();

    [Theory]
    [InlineData(Clean)]
    [InlineData("user_id|items\n007|1,2\nZoë|3")]
    [InlineData("items;extra;user_id\r\n1,2;x;007\r\n3;y;Zoë\r\n")]
    [InlineData("user_id\titems\r007\t1,2\rZoë\t3\r")]
    [InlineData("\uFEFF User ID , ITEMS \n 007 ,\"1,2\"\n\n,\nZoë,3,,\n")]
    [InlineData("Export of users\n\n\"user_id\",\"items\"\n\"007\",\"1,2\"\n\"Zoë\",\"3\"\n")]
    public void Usual_spellings_give_the_same_rows(string text) => Assert.Equal(Expected, Read(Encoding.UTF8.GetBytes(text)));

    [Fact]
    public void UTF16_and_gzip_give_the_same_rows()
    {
        using var packed = new MemoryStream();
        using (var gzip = new GZipStream(packed, CompressionLevel.Fastest))
        {
            gzip.Write(Encoding.UTF8.GetBytes(Clean));
        }

        Assert.Equal(Expected, Read(packed.ToArray()));
        Assert.Equal(Expected, Read(Encoding.Unicode.GetBytes('\uFEFF' + Clean)));
        Assert.Equal(Expected, Read(Encoding.BigEndianUnicode.GetBytes(Clean)));
    }

    [Theory]
    [InlineData("", "is empty")]
    [InlineData("user,items\n1,2", "line 1: there is no column 'user_id'")]
    [InlineData("user_id,items,items\n1,2,3", "appears 2 times")]
    [InlineData("user_id,items\n\n1,\"a\nb\"\n\n\n1,2,3", "line 7: the row has 3 values")]
    [InlineData("user_id,items\r\n\r\n1,2\r\n1\r\n", "line 4: the row has 1 values")]
    [InlineData("user_id,items\n1,2\n1,\"2\n3,4\n", "line 3")]
    [InlineData("user_id,items\n1,2\nuser_id,items\n", "line 3: the header appears again")]
    public void A_broken_table_is_refused_with_its_line(string text, string mention) =>
        Assert.Contains(mention, Assert.Throws<InputException>(() => Read(Encoding.UTF8.GetBytes(text))).Message);

    [Fact]
    public void Another_code_page_is_never_misread() =>
        Assert.Contains("line 3, column 'user_id'", Assert.Throws<InputException>(() => Read(Encoding.Latin1.GetBytes(Clean))).Message);

    [Fact]
    public void Written_text_cannot_become_a_formula()
    {
        using (var table = new TableWriter(_folder["out.csv"], "a", "b", "c"))
        {
            table.WriteRow("=1+1", "-2.5", "x,\"y\"");
            table.Commit();
        }

        Assert.Equal("a,b,c\n'=1+1,-2.5,\"x,\"\"y\"\"\"\n", File.ReadAllText(_folder["out.csv"]));
    }

    public void Dispose() => _folder.Dispose();

    private List<string> Read(byte[] content)
    {
        using var table = new TableReader(_folder.Write("table.csv", content), ["user_id", "items"]);
        List<string> rows = [];
        while (table.Read())
        {
            rows.Add($"{table.Text(0)}/{table.Text(1)}");
        }

        return rows;
    }
}
