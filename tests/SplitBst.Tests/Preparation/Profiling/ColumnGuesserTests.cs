using System.Text.RegularExpressions;
using SplitBst.Core.Randomness;
using SplitBst.Preparation.Profiling;

namespace SplitBst.Tests.Preparation.Profiling;

public sealed class ColumnGuesserTests
{
    private static readonly string[] Colours = ["Red", "Green", "Blue", "Grey", "Pink"];

    /// <summary>A cell is one of the patterns between slashes. In it, # is a digit, @ a colour and ~ the row's number.</summary>
    [Theory]
    [InlineData("past_spend", "1##.#5", "number")]
    [InlineData("past_orders", "1#/#/2##", "number")]
    [InlineData("previous_balance", "1##,#5", "number")]
    [InlineData("visits_no", "#/1#/1##/1###", "number")]
    [InlineData("no", "#.#5", "number")]
    [InlineData("grams_per_item", "1##", "number")]
    [InlineData("time", "1#.#5", "number")]
    [InlineData("weight", "1#.5/2#.5/3#.5/4#.5/tbd/NA/inf", "number")]
    [InlineData("store_no", "41##", "category")]
    [InlineData("storeId", "1##", "category")]
    [InlineData("area", "0##", "category")]
    [InlineData("grade", "#", "category")]
    [InlineData("stock", "85##/85##/85##/85#A/85#B", "category")]
    [InlineData("time", "morning/evening", "category")]
    [InlineData("version", "10.2.1.3#", "category")]
    [InlineData("country", "United Kingdom/United States/New Zealand/France", "category")]
    [InlineData("town", "Portland, OR/Salem, OR/Salem, MA/Boston, MA/Portland, ME", "category")]
    [InlineData("postcode", "SW# 1AA/N# 2BB", "category")]
    [InlineData("tags", "@ @/@/@ @ @", "categories.*separator: \" \"")]
    [InlineData("tags", "@^@/@", "categories.*separator: \"\\^\"")]
    [InlineData("tags", "Dark @|@/@", "categories.*separator: \"\\|\"")]
    [InlineData("pastimes", "@, @/@", "categories")]
    [InlineData("clicks", "N#### N####/N####/N#### N#### N####", "categories.*separator: \" \"")]
    [InlineData("history", "1#^2#^3#/4#^5#", "sequence.*length: 3")]
    [InlineData("history", "1#,2#/3#", "sequence.*length: 2")]
    [InlineData("film", "Tale ~, The/Tale ~", "left out: nearly every row")]
    [InlineData("film", "Tale ~, The", "left out: nearly every row")]
    [InlineData("remark", "the @ one is @ and ~ was not @", "left out: nearly every row")]
    [InlineData("joined", "2020-01-1#", "left out: it holds dates")]
    [InlineData("joined", "Jan 1#, 2020", "left out: it holds dates")]
    [InlineData("income", "$1##", "left out: .*unit")]
    [InlineData("vector", "[0.#5, 0.#5]", "vector.*length: 2")]
    [InlineData("embedding", "0.#5 -0.#5 1.#5", "vector.*length: 3, separator")]
    [InlineData("prices", "[0.#5, 0.#5]/[0.#5]", "left out: it lists numbers")]
    [InlineData("Unnamed: 0", "~", "left out: nearly every row")]
    [InlineData("cut_layer", "@", "left out: .*rename")]
    [InlineData("price", "#", "number", "float")]
    [InlineData("shelf", "1##", "category", "token")]
    [InlineData("class", "@ Dark/@", "categories.*separator: \" \"", "token_seq")]
    [InlineData("title", "Tale ~, The/Tale ~", "left out", "token_seq")]
    [InlineData("scores", "# # #/# #", "left out: it lists numbers", "float_seq")]
    public void Values_decide_before_the_name(string name, string patterns, string line, string? declared = null)
    {
        var random = new SeededRandom(1, name);
        var column = new ColumnProfile(name) { DeclaredType = declared };
        string[] choices = patterns.Split('/');
        for (int row = 0; row < 400; row++)
        {
            string cell = choices[random.Next(choices.Length)].Replace("~", $"{row}");
            cell = Regex.Replace(cell, "#", _ => $"{random.Next(10)}");
            column.Add(Regex.Replace(cell, "@", _ => Colours[random.Next(Colours.Length)]));
        }

        Assert.Matches(line, ColumnGuesser.Of(column).Line());
    }

    [Theory]
    [InlineData(1000, 1, "type: number }")]
    [InlineData(4000, 1, "pieces: 16")]
    [InlineData(4000, 10, "buckets: 128")]
    [InlineData(4000, 100, "buckets: 256")]
    public void Buckets_fit_the_rows_and_leave_some_for_the_values_beside_a_common_zero(int rows, int oneIn, string line)
    {
        var column = new ColumnProfile("gain");
        for (int row = 0; row < rows; row++)
        {
            column.Add(row % oneIn == 0 ? $"{row}" : "0");
        }

        Assert.Contains(line, ColumnGuesser.Of(column).Line());
    }
}
