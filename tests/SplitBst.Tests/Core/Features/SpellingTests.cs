using SplitBst.Core.Cells;
using SplitBst.Core.Features;
using SplitBst.Core.Features.Codecs;
using SplitBst.Core.Tables;

namespace SplitBst.Tests.Core.Features;

public sealed class SpellingTests
{
    private static readonly CellParser Parser = new(CellFormat.Plain);

    public static TheoryData<string, string> Alike { get; } =
        new()
        {
            { "True", "true" },
            { "FALSE", "False" },
            { "2024-03-31", "2024-03-31 00:00:00" },
            { "2024-03-31T00:00:00.0000000", "2024-03-31" },
            { "2024-03-31 14:05:00", "2024-03-31T16:05:00.000000000+02:00" },
            { "2024-03-31T14:05:00.500Z", "2024-03-31 14:05:00.5 UTC" },
            { "4.5", "4.50" },
            { "-4.5", "-4,5" },
            { "4", "4.00" },
            { "0.000015", "1.5e-05" },
            { "caf\u00E9", "cafe\u0301" },
            { "Vi\u1EC7t", "Vie\u0302\u0323t" },
            { "\uD55C", "\u1112\u1161\u11AB" },
            { "\u304C", "\u304B\u3099" },
            { "\u0439", "\u0438\u0306" },
            { "\u00C5", "\u212B" },
        };

    [Theory]
    [MemberData(nameof(Alike))]
    public void A_vocabulary_finds_either_spelling_by_the_other(string first, string second)
    {
        Assert.Equal(3, new Vocabulary(["other", first]).IdOf(second));
        Assert.Equal(3, new Vocabulary(["other", second]).IdOf(first));
    }

    [Theory]
    [MemberData(nameof(Alike))]
    public void Spellings_that_a_bundle_holds_apart_keep_their_ids(string first, string second)
    {
        var vocabulary = new Vocabulary([first, second]);

        Assert.Equal((2, 3), (vocabulary.IdOf(first), vocabulary.IdOf(second)));
    }

    [Theory]
    [InlineData("7", "007")]
    [InlineData("7.5", "07.5")]
    [InlineData("1", "1.000")]
    [InlineData("100000", "1E5")]
    [InlineData("1", "true")]
    [InlineData("abc", "ABC")]
    [InlineData("cafe", "caf\u00E9")]
    [InlineData("fi", "\uFB01")]
    [InlineData("2024-03-31", "2024-03-31 00:00:01")]
    [InlineData("2024-03-31", "2024-03-31T00:00:00.000000001")]
    [InlineData("2024-13-01", "2024-13-01 00:00")]
    [InlineData("1234567890123456789.5", "1234567890123456788.50")]
    public void Different_ids_are_never_taken_for_each_other(string first, string second)
    {
        Assert.Equal(Vocabulary.Unknown, new Vocabulary(["other", "0", first]).IdOf(second));
        Assert.Equal(Vocabulary.Unknown, new Vocabulary(["other", "0", second]).IdOf(first));
    }

    [Theory]
    [InlineData("0", "1")]
    [InlineData("f", "t")]
    [InlineData("No", "Yes")]
    [InlineData("False", "True")]
    public void A_column_of_nothing_but_yes_and_no_takes_any_spelling_of_them(string no, string yes)
    {
        var vocabulary = new Vocabulary([no, yes, ""]);

        Assert.Equal([2, 3, 2, 3, 1], "false true 0 1 2".Split(' ').Select(value => vocabulary.IdOf(value)));
    }

    [Fact]
    public void A_rare_id_that_looks_like_a_common_decimal_stays_unknown_in_the_bundle()
    {
        Vocabulary stored = Reload(Fit(("1.1", 5), ("1.10", 1)));

        Assert.Equal((2, Vocabulary.Unknown), (stored.IdOf("1.1"), stored.IdOf("1.10")));
        Assert.Equal(2, Reload(Fit(("1.1", 5), ("1.10", 0))).IdOf("1.10"));
    }

    [Fact]
    public void Every_spelling_that_training_saw_is_stored_and_reads_one_row()
    {
        Vocabulary fitted = Fit(("True", 9), ("false", 8), ("true", 3), ("0", 1));

        Assert.Equal(["True", "false", "true", "0"], fitted.Values);
        Assert.Equal([0, 1, 2, 3, 2, 3], Enumerable.Range(0, fitted.Size).Select(fitted.RowOf));
        Assert.Equal(5, fitted.TrainedRows);
    }

    [Fact]
    public void A_column_in_memory_holds_one_value_for_all_its_spellings()
    {
        var users = new TextColumn("user");
        foreach (string user in new[] { "Jose\u0301", "1.1", "Jos\u00E9", "1.10", "Jos\u00E9" })
        {
            users.Add(user);
        }

        Assert.Equal(["Jose\u0301", "1.1", "1.10"], users.Distinct);
        Assert.Equal([0, 1, 0, 2, 0], users.Codes.ToArray());
    }

    [Theory]
    [InlineData("True", "true")]
    [InlineData("2024-03-31", "2024-03-31T00:00:00Z")]
    [InlineData("2024-03-31 00:00:00", "2024-03-31")]
    [InlineData("2024-03-31T14:05:00.0000000", "2024-03-31 14:05")]
    [InlineData("4.5", "4.50")]
    [InlineData("caf\u00E9", "cafe\u0301")]
    [InlineData("cafe\u0301", "caf\u00E9")]
    public void Hashed_ids_are_spelled_as_in_training(string trained, string asked)
    {
        var training = new HashedIds(1_000_000);
        int id = training.Encode(trained, Parser);

        var served = new HashedIds(1_000_000, training.Store());
        var withoutSpellings = new HashedIds(1_000_000, new StoredCodec());
        Assert.Equal(
            [id, id, id],
            new[] { served.Encode(asked, Parser), served.Encode(trained, Parser), withoutSpellings.Encode(trained, Parser) }
        );
        Assert.NotEqual(id, withoutSpellings.Encode(asked, Parser));
    }

    [Theory]
    [InlineData("1.1", "1.10", false)]
    [InlineData("caf\u00E9", "cafe\u0301", true)]
    public void Hashed_ids_that_training_saw_in_two_spellings_score_as_they_trained(string first, string second, bool warns)
    {
        var training = new HashedIds(1_000_000);
        (int, int) trained = (training.Encode(first, Parser), training.Encode(second, Parser));

        var served = new HashedIds(1_000_000, training.Store());
        Assert.Equal(trained, (served.Encode(first, Parser), served.Encode(second, Parser)));
        Assert.Equal(warns, training.HasMixedSpellings);
    }

    [Theory]
    [InlineData("[ True False]", "True", "False")]
    [InlineData("[4.5 nan]", "4.5", "nan")]
    [InlineData("[True Lies]", "True Lies")]
    public void NumPy_lists_may_hold_booleans_and_gaps(string cell, params string[] values)
    {
        var items = new ItemList();

        items.AddCell(cell);

        Assert.Equal(values, Enumerable.Range(0, items.Count).Select(item => items[item].ToString()));
    }

    [Theory]
    [InlineData("True", true)]
    [InlineData("1.0000", true)]
    [InlineData("0,00", false)]
    [InlineData("NO", false)]
    [InlineData("1,000", null)]
    [InlineData("1.5", null)]
    [InlineData("10", null)]
    public void Labels_are_read_in_their_usual_spellings(string text, bool? label) => Assert.Equal(label, CellParser.AsClass(text));

    private static Vocabulary Fit(params (string Value, long Count)[] values)
    {
        var growing = Vocabulary.Growing(keepsSpellings: true);
        Array.ForEach(values, value => growing.IdOf(value.Value));
        return growing.Fit([0, 0, .. values.Select(value => value.Count)], minCount: 2).Fitted;
    }

    private static Vocabulary Reload(Vocabulary fitted) =>
        (Vocabulary)StoredCodec.CodecOf(new FeatureSpec("code", FeatureType.Category, 4), fitted.Store());
}
