using SplitBst.Core.Tables;
using SplitBst.Serving.Features;

namespace SplitBst.Tests.Core.Tables;

public sealed class KeyIndexTests : IDisposable
{
    private readonly Scratch _folder = new();

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void Empty_keys_and_identical_repeats_are_skipped_and_counted()
    {
        KeyIndex index = Read("ann,1,x,first\n,2,y,\nbo,3,z,\n ,4,y,\nann,1.0,x,second\n");

        Assert.Equal(["ann", "bo"], index.Keys);
        Assert.Equal((1, KeyIndex.Absent), (index.RowOf("bo"), index.RowOf("")));
        Assert.Equal(
            [
                $"{_folder["t.csv"]}: skipped 2 rows with an empty key.",
                $"{_folder["t.csv"]}: skipped 1 row with the same key and values as an earlier row.",
            ],
            index.Warnings()
        );
    }

    [Theory]
    [InlineData("ann,1,x,\nann,1,y,\n", "line 3, column 'key': the key 'ann' is already on line 2, with other values")]
    [InlineData("ann,1,23,\nann,12,3,\n", "with other values")]
    [InlineData("ann,,1,\nann,1,,\n", "with other values")]
    [InlineData(",1,x,\n,2,y,\n", "the key is empty in every row")]
    public void A_conflict_and_a_table_without_keys_are_refused(string rows, string mention) =>
        Assert.Contains(mention, Assert.Throws<InputException>(() => Read(rows)).Message);

    private KeyIndex Read(string rows) =>
        KeyedTable.Read(_folder.Write("t.csv", $"key,a,b,unused\n{rows}"), ["a", "b", "key"], new(), _ => { });
}
