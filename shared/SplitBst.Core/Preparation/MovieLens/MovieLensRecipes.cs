using System.Globalization;
using System.Text;
using SplitBst.Core.Randomness;
using SplitBst.Core.Storage;
using SplitBst.Core.Tables;

namespace SplitBst.Core.Preparation.MovieLens;

internal enum Recipe
{
    Tutorial,
    Catalog,
}

internal sealed record PreparedData(string JobPath, int Rows, int Positive, int Padded, int TestRows);

/// <summary>Turns MovieLens into the parties' tables and a job file.</summary>
internal static class MovieLensRecipes
{
    private const int HistoryLength = 4;
    private const double TestShare = 0.15;

    public static PreparedData Write(MovieLensSource source, Recipe recipe, string folder, int seed)
    {
        Example[] examples = [.. Windows(source.Ratings)];
        int[] order = [.. Enumerable.Range(0, examples.Length)];
        new SeededRandom(seed, "movielens-split").Shuffle<int>(order);
        HashSet<int> testRows = [.. order.Take((int)Math.Round(examples.Length * TestShare))];
        ILookup<bool, Example> isTest = examples.ToLookup(example => testRows.Contains(example.Row));

        foreach ((string file, bool test) in new[] { ("train.csv", false), ("test.csv", true) })
        {
            string alice = Path.Combine(folder, "alice", file);
            if (recipe == Recipe.Tutorial)
            {
                WriteTable(alice, ["user_id", "sequence_movie_ids", "target_movie_id", "label"], isTest[test],
                    example => [Text(example.Target.User), example.HistoryCell, Text(example.Target.Movie), Text(example.Target.Stars)]);
                continue;
            }

            // row_id is no feature: it lets the services of a job aligned by row find the same row.
            WriteTable(alice, ["row_id", "user_id", "label"], isTest[test],
                example => [Text(example.Row), Text(example.Target.User), Text(example.Target.Stars)]);
            WriteTable(Path.Combine(folder, "bob", file), ["row_id", "sequence_movie_ids", "target_movie_id"], isTest[test],
                example => [Text(example.Row), example.HistoryCell, Text(example.Target.Movie)]);
        }

        if (recipe == Recipe.Tutorial)
        {
            WriteTable(Path.Combine(folder, "bob", "users.csv"), ["user_id", "gender", "age_group", "occupation"], source.Users,
                user => [Text(user.User), user.Gender, user.AgeGroup, user.Occupation]);
        }

        string jobPath = Path.Combine(folder, "job.yaml");
        AtomicFile.Write(jobPath, Encoding.UTF8.GetBytes(MovieLensJobs.For(recipe)));
        return new PreparedData(
            jobPath, examples.Length, examples.Count(example => example.Target.Stars > 3), examples.Count(example => example.History.Length < HistoryLength), testRows.Count);
    }

    /// <summary>Each user's ratings by time, in windows of five that overlap by one. The last of a window is its target.</summary>
    private static IEnumerable<Example> Windows(IReadOnlyList<Rating> ratings)
    {
        int row = 0;
        foreach (IGrouping<int, Rating> user in ratings.GroupBy(rating => rating.User).OrderBy(user => user.Key))
        {
            Rating[] timeline = [.. user.OrderBy(rating => rating.Time)];
            for (int start = 0; start + 1 < timeline.Length; start += HistoryLength)
            {
                int target = Math.Min(start + HistoryLength, timeline.Length - 1);
                yield return new Example(row++, [.. timeline[start..target].Select(rating => rating.Movie)], timeline[target]);
            }
        }
    }

    private static void WriteTable<T>(string path, string[] header, IEnumerable<T> rows, Func<T, string[]> cells)
    {
        using var table = new TableWriter(path, header);
        foreach (T row in rows)
        {
            table.WriteRow(cells(row));
        }

        table.Commit();
    }

    private static string Text(int number) => number.ToString(CultureInfo.InvariantCulture);

    private sealed record Example(int Row, int[] History, Rating Target)
    {
        public string HistoryCell => string.Join(',', History.Concat(Enumerable.Repeat(0, HistoryLength - History.Length)));
    }
}
