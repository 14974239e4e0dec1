namespace SplitBst.Core.Preparation.MovieLens;

/// <summary>The job file of each recipe. The settings were chosen on validation rows.</summary>
internal static class MovieLensJobs
{
    private const string Credit = "# MovieLens is the work of GroupLens Research (Harper and Konstan, 2015). Do not redistribute it.";

    private const string Settings = """
        transformer: { heads: 3, layers: 1, feed_forward: 9, dropout: 0.2 }
        fuse: { hidden: [64] }
        training: { epochs: 5, batch_size: 128, learning_rate: 0.003, shuffle: true, seed: 1234, validation_fraction: 0.05, patience: 1 }
        """;

    public static string For(Recipe recipe) => recipe == Recipe.Tutorial
        ? $$"""
            {{Credit}}
            name: movielens
            model: bst-plus
            parties:
              alice:
                data: { train: alice/train.csv, test: alice/test.csv }
                label: { column: label, positive_above: 3 }
                features:
                  user_id: { type: category, dim: 8 }
                  target_movie_id: { type: category, dim: 9, target: true }
                  sequence_movie_ids: { type: sequence, length: 4, shares: target_movie_id, padding: "0" }
              bob:
                data: bob/users.csv
                key: user_id
                features:
                  gender: { type: category, dim: 8 }
                  age_group: { type: category, dim: 8 }
                  occupation: { type: category, dim: 8 }
            {{Settings}}

            """
        : $$"""
            {{Credit}}
            name: movielens-catalog
            model: bst
            parties:
              alice:
                data: { train: alice/train.csv, test: alice/test.csv }
                label: { column: label, positive_above: 3 }
                features:
                  user_id: { type: category, dim: 8 }
              bob:
                data: { train: bob/train.csv, test: bob/test.csv }
                features:
                  target_movie_id: { type: category, dim: 9, target: true }
                  sequence_movie_ids: { type: sequence, length: 4, shares: target_movie_id, padding: "0" }
            {{Settings}}

            """;
}
