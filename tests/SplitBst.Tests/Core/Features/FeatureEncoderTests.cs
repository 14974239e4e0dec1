using SplitBst.Core.Features;
using SplitBst.Core.Features.Codecs;

namespace SplitBst.Tests.Core.Features;

public sealed class FeatureEncoderTests
{
    private static readonly FeatureEncoder Encoder = new(
        [
            new FeatureSpec("item", FeatureType.Category, 4),
            new FeatureSpec("history", FeatureType.Sequence, 4)
            {
                Length = 3,
                Shares = "item",
                Padding = "0",
            },
        ],
        _ => new Vocabulary(["7", "8", "9", "a b"])
    );

    [Theory]
    [InlineData("7,8,9", 2, 3, 4)]
    [InlineData("7,7,8,9,7", 3, 4, 2)]
    [InlineData("8,9,0,0", 0, 3, 4)]
    [InlineData("", 0, 0, 0)]
    [InlineData("007,7.0,new", 1, 2, 1)]
    [InlineData("[8, 9]", 0, 3, 4)]
    [InlineData("[8 9]", 0, 3, 4)]
    [InlineData("['a b', \"9\"]", 0, 5, 4)]
    public void The_newest_ids_are_kept_at_the_end(string cell, int first, int second, int third)
    {
        int[] ids = new int[Encoder.Width];

        Encoder.Encode(new TextRow(["9", cell]), ids);

        Assert.Equal([4, first, second, third], ids);
    }

    [Fact]
    public void Fitting_keeps_frequent_values_commonest_first()
    {
        var growing = Vocabulary.Growing();
        Array.ForEach(["rare", "common", "commonest"], value => growing.IdOf(value));

        (Vocabulary fitted, int[] newIds) = growing.Fit([0, 0, 1, 2, 5], minCount: 2);

        Assert.Equal(["commonest", "common"], fitted.Values);
        Assert.Equal([Vocabulary.Padding, Vocabulary.Unknown, Vocabulary.Unknown, 3, 2], newIds);
    }
}
