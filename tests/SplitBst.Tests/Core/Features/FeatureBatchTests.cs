using SplitBst.Core.Features;

namespace SplitBst.Tests.Core.Features;

public sealed class FeatureBatchTests
{
    [Fact]
    public void Rows_taken_from_other_batches_keep_their_ids_and_numbers()
    {
        var encoder = FeatureEncoder.Provisional([
            new("history", FeatureType.Sequence, 4) { Length = 2 },
            new("price", FeatureType.Number, 4) { Length = 2, Along = "history" },
        ]);
        int[][] rows =
        [
            [2, 3, Bits(0.5f), Bits(float.NaN)],
            [4, 5, Bits(-1), Bits(2)],
        ];
        var merged = new FeatureBatch(encoder, rows.Length);

        foreach (int[] row in rows)
        {
            var alone = new FeatureBatch(encoder, 1);
            alone.Add(row);
            merged.AddFirstOf(alone);
        }

        Assert.Equal([2, 3, 4, 5], merged.Ids(0).ToArray());
        Assert.Equal([0.5f, 0, 0, 1, -1, 0, 2, 0], merged.Numbers(1).ToArray());

        static int Bits(float number) => BitConverter.SingleToInt32Bits(number);
    }
}
