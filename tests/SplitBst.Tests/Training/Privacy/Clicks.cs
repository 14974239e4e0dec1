namespace SplitBst.Tests.Training.Privacy;

/// <summary>Jobs in which a label could escape around its protection. bob's columns say nothing of the labels.</summary>
internal static class Clicks
{
    private const string JobText = """
        name: clicks
        parties:
          alice: { data: { train: train.csv, test: test.csv }, label: y, features: { item: { type: category, dim: 4 } } }
          bob: { data: bob.csv, key: key, features: { segment: { type: category, dim: 4 }, region: { type: category, dim: 4 } } }
        training: { epochs: 3, batch_size: 64 }
        """;

    /// <summary>Each row has a class weight <c>w</c>, and <c>copy</c> repeats its label.</summary>
    /// <param name="rows">In training; the test file has a fifth as many.</param>
    /// <param name="labelOf">A row's label, given its number and a draw from [0, 1).</param>
    /// <param name="keyOf">A row's key, given its number and its label; by default every row has its own.</param>
    public static GeneratedJob Job(int rows, Func<int, double, bool> labelOf, Func<int, bool, int>? keyOf = null)
    {
        var job = new GeneratedJob(JobText);
        job.WriteSplits("key,item,w,copy,y", rows, rows / 5, row =>
        {
            bool label = labelOf(row, job.Random.NextDouble());
            return [Key(keyOf?.Invoke(row, label) ?? row), job.Random.Next(10), label ? 50 : 1, label ? "a" : "b", label ? 1 : 0];
        });
        job.Write("bob.csv", "key,segment,region", rows + (rows / 5), key => [Key(key), job.Random.Next(8), job.Random.Next(5)]);
        return job;
    }

    /// <summary>Joins bob by row, which spares a large job the matching of keys.</summary>
    public static void Align(GeneratedJob job, int rows)
    {
        job.Write("bob.csv", "segment,region", rows, Row);
        job.Write("bob-test.csv", "segment,region", rows / 5, Row);
        job.Folder.Edit("job.yaml", text => text.Replace("data: bob.csv, key: key", "data: { train: bob.csv, test: bob-test.csv }"));

        object[] Row(int _) => [job.Random.Next(8), job.Random.Next(5)];
    }

    /// <summary>Keys sort as their numbers do, so a slot is its key's number if all keys are used.</summary>
    private static string Key(int number) => FormattableString.Invariant($"k{number:D6}");
}
