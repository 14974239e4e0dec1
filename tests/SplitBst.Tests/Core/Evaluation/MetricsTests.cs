using CsCheck;
using SplitBst.Core.Evaluation;

namespace SplitBst.Tests.Core.Evaluation;

public sealed class MetricsTests
{
    [Fact]
    public void Each_figure_matches_a_worked_example()
    {
        var metrics = Metrics.Of([0.9f, 0.6f, 0.6f, 0.2f, 0.1f], [true, false, true, true, false]);

        Assert.Equal((5, 4.5 / 6, 0.6, 2.0 / 3, 2.0 / 3), (metrics.Rows, metrics.Auc, metrics.Accuracy, metrics.Precision, metrics.Recall));
        Assert.Equal(-Math.Log(0.9 * 0.4 * 0.6 * 0.2 * 0.9) / 5, metrics.LogLoss, 1e-6);
    }

    [Fact]
    public void AUC_equals_a_count_of_all_pairs_with_ties_as_half()
    {
        foreach ((int Score, bool Label)[] drawn in Gen.Select(Gen.Int[0, 5], Gen.Bool).Array[0, 40].Cases(200))
        {
            (int Score, bool Label)[] rows = [.. drawn, (2, true), (3, false)];
            double pairs = rows.Where(row => row.Label)
                .SelectMany(positive =>
                    rows.Where(row => !row.Label).Select(negative => (Math.Sign(positive.Score - negative.Score) + 1) / 2.0)
                )
                .Average();

            Assert.Equal(pairs, Metrics.AreaUnderCurve([.. rows.Select(row => row.Score / 5f)], [.. rows.Select(row => row.Label)]), 1e-12);
        }
    }
}
