using SplitBst.Core.Cells;

namespace SplitBst.Tests.Core.Cells;

public sealed class CellParserTests
{
    /// <summary>2024-03-31 14:05:00 UTC.</summary>
    private const double Moment = 1_711_893_900;

    [Theory]
    [InlineData("3.5", 3.5)]
    [InlineData("3,5", 3.5)]
    [InlineData("0,125", 0.125)]
    [InlineData("1.234", 1.234)]
    [InlineData("1,234.5", 1234.5)]
    [InlineData("1.234,5", 1234.5)]
    [InlineData("1 234 567", 1234567)]
    [InlineData("\u22122", -2)]
    [InlineData("1e3", 1000)]
    [InlineData("True", 1)]
    [InlineData("false", 0)]
    [InlineData("NA", double.NaN)]
    [InlineData("inf", double.NaN)]
    [InlineData("-Infinity", double.NaN)]
    [InlineData("+INF", double.NaN)]
    [InlineData("1e999", double.NaN)]
    [InlineData("", double.NaN)]
    public void Numbers_are_read_in_their_usual_spellings(string text, double number) =>
        Assert.Equal(number, new CellParser(new()).Number(text));

    [Theory]
    [InlineData("format: { decimal: comma }", "1,234")]
    [InlineData("format: { decimal: comma }", "1.234", "3,5")]
    [InlineData("format: { decimal: comma }", "3,5", "2.5")]
    [InlineData("not a number", "12 kg")]
    [InlineData("not a number", "information")]
    public void An_ambiguous_number_is_refused(string mention, params string[] cells)
    {
        var parser = new CellParser(new());

        Assert.Contains(mention, Assert.Throws<CellException>(() => Array.ForEach(cells, cell => parser.Number(cell))).Message);
    }

    [Fact]
    public void A_compact_date_stays_one_where_the_order_of_other_dates_is_set() =>
        Assert.Equal(Moment, new CellParser(new(Time: "day-first")).Time("202403311405"));

    [Fact]
    public void Text_as_missing_does_not_hide_an_ambiguous_number()
    {
        var parser = new CellParser(new());

        Assert.Equal(double.NaN, parser.Number("tbd", textAsMissing: true));
        Assert.Contains(
            "format: { decimal: comma }",
            Assert.Throws<CellException>(() => parser.Number("1,234", textAsMissing: true)).Message
        );
    }

    [Fact]
    public void A_stated_or_seen_mark_settles_it()
    {
        var parser = new CellParser(new());

        Assert.Equal(
            (1.234, 1234),
            (
                new CellParser(new(Decimal: DecimalMark.Comma)).Number("1,234"),
                new CellParser(new(Decimal: DecimalMark.Point)).Number("1,234")
            )
        );
        Assert.Equal((3.5, 1234), (parser.Number("3,5"), parser.Number("1.234")));
    }

    [Theory]
    [InlineData("1711893900")]
    [InlineData("1711893900000")]
    [InlineData("1711893900000000000")]
    [InlineData("2024-03-31T14:05:00Z")]
    [InlineData("2024-03-31T16:05:00+02:00")]
    [InlineData("2024-03-31 14:05:00 UTC")]
    [InlineData("2024/03/31 14:05")]
    [InlineData("202403311405")]
    [InlineData("20240331140500")]
    [InlineData("24-03-31 14:05", "yy-MM-dd HH:mm")]
    [InlineData("31-03-2024 14:05")]
    [InlineData("31/03/2024 14:05")]
    [InlineData("31.03.24 14:05")]
    [InlineData("3/31/2024 2:05 PM")]
    [InlineData("Mar 31, 2024 14:05")]
    [InlineData("31-Mar-24 14:05")]
    [InlineData("45382.586805556", "spreadsheet")]
    [InlineData("31|03|2024 1405", "dd|MM|yyyy HHmm")]
    public void Times_are_read_in_their_usual_spellings(string text, string? format = null) =>
        Assert.Equal(Moment, new CellParser(new(Time: format)).Time(text));

    [Fact]
    public void Minutes_are_not_taken_for_the_month() =>
        Assert.Contains(
            "MM for the month",
            Assert.Throws<CellException>(() => new CellParser(new(Time: "yyyy-mm-dd")).Time("2024-02-03")).Message
        );

    [Theory]
    [InlineData("either the day or the month", "01/02/2024")]
    [InlineData("one way", "13/02/2024", "02/13/2024")]
    [InlineData("the year could come first", "24-01-15")]
    [InlineData("spreadsheet", "45382.5")]
    [InlineData("rounded", "1.71189E+12")]
    [InlineData("not a time", "14:05")]
    [InlineData("not a time", "31/31/2024")]
    public void An_ambiguous_time_is_refused(string mention, params string[] cells)
    {
        var parser = new CellParser(new());

        Assert.Contains(mention, Assert.Throws<CellException>(() => Array.ForEach(cells, cell => parser.Time(cell))).Message);
    }
}
