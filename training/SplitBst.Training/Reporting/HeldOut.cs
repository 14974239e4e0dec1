using SplitBst.Core.Evaluation;
using SplitBst.Core.Randomness;
using SplitBst.Training.Data;

namespace SplitBst.Training.Reporting;

/// <summary>The scored rows that a report is about: the test rows, else the validation rows, else the training rows.</summary>
/// <param name="Split">Which of them.</param>
/// <param name="Scores">Of the exported weights.</param>
/// <param name="Labels">For each row.</param>
/// <param name="Users">Each row's user, if the job says who that is.</param>
/// <param name="IsKnownUser">For each row, whether its user has training rows.</param>
internal sealed record HeldOut(string Split, float[] Scores, bool[] Labels, int[]? Users, bool[]? IsKnownUser)
{
    private const int MostResampledRows = 200_000_000;

    public static HeldOut Of(string split, int[] rows, float[] scores, LabelData data, int[] trainingRows)
    {
        // Guests have no id, and are not one user: each of their rows stands alone.
        int[]? users = data.Users is { } column ? Array.ConvertAll(rows, row => column[row].Length == 0 ? ~row : column.Codes[row]) : null;
        HashSet<int> known = data.Users is { } all ? [.. trainingRows.Select(row => all.Codes[row])] : [];
        return new HeldOut(split, scores, data.LabelsOf(rows), users, users is null ? null : Array.ConvertAll(users, known.Contains));
    }

    /// <returns>Null unless the rows hold both classes.</returns>
    public Metrics? MetricsOf(IEnumerable<int> rows) =>
        rows.ToArray() is var chosen && Array.ConvertAll(chosen, row => Labels[row]) is var labels && labels.Distinct().Count() == 2
            ? Metrics.Of(Array.ConvertAll(chosen, row => Scores[row]), labels)
            : null;

    /// <summary>The users whose rows hold both classes.</summary>
    public Metrics[] ByUser() =>
        [.. Enumerable.Range(0, Users?.Length ?? 0).GroupBy(row => Users![row]).Select(MetricsOf).OfType<Metrics>()];

    /// <summary>The gain in AUC over other scores of the same rows. Whole users are resampled where known, since one user's rows are alike.</summary>
    public PartnerLift LiftOver(float[] baseline, int seed)
    {
        int[] groupOf = Users is null ? [.. Enumerable.Range(0, Scores.Length)] : Renumbered(Users);
        int groups = groupOf.Max() + 1;
        WeightedAuc ours = new(Scores, Labels, groupOf),
            theirs = new(baseline, Labels, groupOf);
        var random = new SeededRandom(seed, "bootstrap");
        double[] gains =
        [
            .. Enumerable
                .Range(0, Math.Clamp(MostResampledRows / Scores.Length, 200, 1000))
                .Select(_ =>
                {
                    int[] draws = new int[groups];
                    for (int draw = 0; draw < groups; draw++)
                    {
                        draws[random.Next(groups)]++;
                    }

                    return ours.With(draws) - theirs.With(draws);
                })
                .Where(double.IsFinite)
                .DefaultIfEmpty()
                .Order(),
        ];
        double alone = Metrics.AreaUnderCurve(baseline, Labels);
        return new PartnerLift(
            Split,
            alone,
            Metrics.AreaUnderCurve(Scores, Labels) - alone,
            gains[(int)(0.025 * gains.Length)],
            gains[(int)(0.975 * gains.Length)]
        );
    }

    private static int[] Renumbered(int[] users)
    {
        Dictionary<int, int> numbers = users.Distinct().Index().ToDictionary(user => user.Item, user => user.Index);
        return Array.ConvertAll(users, user => numbers[user]);
    }
}
