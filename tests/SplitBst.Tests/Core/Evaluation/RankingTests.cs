using SplitBst.Core.Evaluation;
using SplitBst.Core.Randomness;

namespace SplitBst.Tests.Core.Evaluation;

public sealed class RankingTests
{
    private static readonly int[] Popularity = [0, 0, .. Enumerable.Range(0, 20).Select(item => 19 - item)];

    [Fact]
    public void Figures_follow_their_definitions()
    {
        var evaluation = new RankingEvaluation(Popularity, excludesSeen: false, isDetailed: true);
        float[] rising = [.. Enumerable.Range(0, 22).Select(id => (float)id)];

        evaluation.Add(rising, target: 21, history: [0, 0]); // First, and without a training event.
        evaluation.Add(rising, target: 19, history: [19, 4]); // Third.
        evaluation.Add(rising, target: 2, history: [0, 4]); // Last.
        evaluation.Add(rising, target: 1, history: [0, 4]); // Not in the catalogue.
        Metrics figures = evaluation.Result();

        Assert.Equal((0.5, 1.5 / 4, 0.5), (figures.HitRateAt10, figures.NdcgAt10, figures.CoverageAt10));
        Assert.Equal((1 + (1.0 / 3) + (1.0 / 20)) / 4, figures.Mrr!.Value, 1e-12);
        Assert.Equal(
            [("known_users", 3), ("new_users", 1), ("known_items", 2), ("new_items", 2)],
            figures.Groups!.Select(group => (group.Key, group.Value.Rows))
        );
        Assert.Equal([0.25, 0.5], figures.Baselines!.Values.Select(baseline => baseline.HitRateAt10!.Value));
    }

    [Theory]
    [InlineData(false, 2, 1.0 / 20)]
    [InlineData(true, 2, 1.0 / 18)]
    [InlineData(true, 3, 0)]
    public void Ties_count_against_the_model_and_seen_items_may_be_left_out(bool excludesSeen, int target, double reciprocalRank)
    {
        var evaluation = new RankingEvaluation(Popularity, excludesSeen, isDetailed: false);

        evaluation.Add(new float[22], target, history: [3, 4]);

        Assert.Equal((0, reciprocalRank), (evaluation.Result().HitRateAt10, evaluation.Result().Mrr));
    }

    [Fact]
    public void The_top_places_are_those_of_a_stable_sort()
    {
        var random = new SeededRandom(1, "top");
        for (int trial = 0; trial < 300; trial++)
        {
            float[] scores =
            [
                .. Enumerable.Range(0, random.Next(100)).Select(_ => random.Next(12) is > 0 and int score ? score : float.NegativeInfinity),
            ];
            int count = 1 + random.Next(15);

            Assert.Equal(
                scores
                    .Index()
                    .Where(score => score.Item > 0)
                    .OrderByDescending(score => score.Item)
                    .Take(count)
                    .Select(score => score.Index),
                TopScores.Places(scores, count)
            );
            Assert.Equal(scores.Count(score => score >= 6), TopScores.CountAtLeast(scores, 6));
        }
    }

    [Theory]
    [InlineData(1)]
    [InlineData(30)]
    [InlineData(50)]
    [InlineData(90)]
    public void The_hit_rate_among_a_thousand_is_what_drawing_them_gives(int rank)
    {
        var random = new SeededRandom(1, "draws");
        int[] others = [.. Enumerable.Range(1, 4999)];
        double drawn = Enumerable
            .Range(0, 2000)
            .Average(_ =>
            {
                random.Shuffle<int>(others);
                return others.Take(999).Count(other => other < rank) < 10 ? 1 : 0;
            });

        Assert.Equal(drawn, new RankedRow(rank, 0, [], Candidates: 5000).SampledHit, 0.03);
    }
}
