using CsCheck;
using SplitBst.Core.Features;
using SplitBst.Core.Features.Codecs;

namespace SplitBst.Tests.Core.Features;

public sealed class HistoryOrderTests
{
    private static readonly FeatureEncoder Encoder = new(
        [
            new FeatureSpec("items", FeatureType.Sequence, 4) { Length = 3, Padding = "0" },
            new FeatureSpec("stars", FeatureType.Number, 4) { Length = 3, Along = "items" },
            new FeatureSpec("times", FeatureType.TimeGap, 4)
            {
                Length = 3,
                Along = "items",
                Until = "now",
            },
        ],
        feature => StoredCodec.CodecOf(feature, new StoredCodec(["a", "b", "c", "d", "e", "f"]))
    );

    [Fact]
    public void Any_order_of_a_history_encodes_as_oldest_first_does()
    {
        int[] expected = Encode("d,e,f", "3,4,5", "30,40,50");

        foreach (int[] order in Gen.Int.Array[6].Select(keys => Enumerable.Range(0, 6).OrderBy(at => keys[at]).ToArray()).Cases(200))
        {
            Assert.Equal(
                expected,
                Encode(
                    string.Join(',', order.Select(at => (char)('a' + at))),
                    string.Join(',', order),
                    string.Join(',', order.Select(at => 10 * at))
                )
            );
        }
    }

    [Theory]
    [InlineData("a,b,c", "10,10,10", "a,b,c")]
    [InlineData("b,c,a,d", "20,20,10,30", "b,c,d")]
    [InlineData("c,b,a", "20,20,10", "a,b,c")]
    [InlineData("a,b,c", "10,,20", "a,b,c")]
    [InlineData("a,b,0,0", "10,20,0,999", "a,b")]
    [InlineData("a,b", "100,100.9", "a,b")]
    public void Equal_times_missing_times_padding_and_rounding_are_no_disorder(string items, string times, string oldestFirst) =>
        Assert.Equal(
            oldestFirst.Split(',').Select(item => Vocabulary.Reserved + item[0] - 'a'),
            Encode(items, stars: times, times)[..3].Where(id => id != Vocabulary.Padding)
        );

    [Theory]
    [InlineData("10,20,101", "value 3 is 1 s after the target's time in 'now'")]
    [InlineData("3700,10,20", "value 1 is 3,600 s after")]
    [InlineData("20,10,", "out of order, and value 3 has no time")]
    public void A_history_that_cannot_be_right_is_refused(string times, string mention) =>
        Assert.Contains(mention, Assert.Throws<InputException>(() => Encode("a,b,c", "1,2,3", times)).Message);

    [Fact]
    public void Sorting_is_counted_and_needs_no_target_time()
    {
        var tally = new ValueTally();

        Assert.Equal(Encode("a,b", "1,2", "10,20", now: "", tally), Encode("b,a", "2,1", "20,10", now: "", tally));

        Assert.Equal(["t, column 'times': sorted the history by time in 1 row where it was not oldest first."], tally.Warnings("t"));
    }

    private static int[] Encode(string items, string stars, string times, string now = "100", ValueTally? tally = null)
    {
        int[] encoded = new int[Encoder.Width];
        Encoder.Encode(new TextRow([items, stars, times, now]), encoded, tally);
        return encoded;
    }
}
