using SplitBst.Core.Features;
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

    [Fact]
    public void A_key_is_found_as_it_is_written_and_else_in_another_spelling()
    {
        KeyIndex index = Read("Jose\u0301,1,x,\n2024-03-31,1,x,\n1.1,1,x,\nZo\u00EB,1,x,\nZoe\u0308,2,x,\n");

        string[] asked = ["Jos\u00E9", "2024-03-31T00:00:00", "1.10", "Zo\u00EB", "Zoe\u0308"];
        Assert.Equal([0, 1, KeyIndex.Absent, 3, 4], asked.Select(key => index.RowOf(key)));
        Assert.Contains("in 1 row, the key is another spelling of an earlier key", Assert.Single(index.Warnings()));
    }

    [Theory]
    [InlineData("12,0", true)]
    [InlineData("12,5", false)]
    [InlineData("a,0", false)]
    public void Whole_numbers_with_a_decimal_comma_are_warned_of(string key, bool warns) =>
        Assert.Equal(warns, Read($"\"7,0\",1,x,\n\"{key}\",1,x,\n").Warnings().Any(warning => warning.Contains("ends in ',0'")));

    [Theory]
    [InlineData("ann,1,x,\nann,1,y,\n", "line 3, column 'key': the key 'ann' is already on line 2, with other values")]
    [InlineData("ann,1,23,\nann,12,3,\n", "with other values")]
    [InlineData("ann,,1,\nann,1,,\n", "with other values")]
    [InlineData(",1,x,\n,2,y,\n", "the key is empty in every row")]
    public void A_conflict_and_a_table_without_keys_are_refused(string rows, string mention) =>
        Assert.Contains(mention, Assert.Throws<InputException>(() => Read(rows)).Message);

    private KeyIndex Read(string rows) =>
        KeyedTable.Read(
            _folder.Write("t.csv", $"key,a,b,unused\n{rows}"),
            FeatureEncoder.Provisional([new("a", FeatureType.Category, 1), new("b", FeatureType.Category, 1)]),
            KeySpec.Of("key"),
            new(),
            _ => { }
        );
}
