using System.CommandLine;
using SplitBst.Cli.Terminal;
using SplitBst.Commands;
using SplitBst.Core.Network;
using SplitBst.Preparation.MovieLens;

namespace SplitBst.Cli.Verbs;

internal static class PrepareMovieLensVerb
{
    public const int DefaultSeed = 1234;

    public static Command Create()
    {
        var path = new Argument<string>("PATH") { Description = "MovieLens 100K, 1M or a newer release: the folder or the official zip." };
        var output = new Option<string>("--out")
        {
            Description = "Receives job.yaml and a folder of tables per party.",
            HelpName = "DIR",
            Required = true,
        };
        var recipe = new Option<Recipe>("--recipe")
        {
            Description = "How to make examples and divide the columns. The default is tutorial.",
            HelpName = "tutorial|timeline|catalog|pairs",
        };
        var seed = new Option<int>("--seed")
        {
            Description = "Seeds the split into train and test.",
            DefaultValueFactory = _ => DefaultSeed,
        };
        var download = new Option<bool>("--download")
        {
            Description = "First fetch PATH, which ends in ml-1m.zip or ml-100k.zip, from GroupLens.",
        };
        var mirror = new Option<string>("--mirror")
        {
            Description = "With --download, the folder URL to fetch from instead.",
            HelpName = "URL",
        };
        var command = new Command(
            "movielens",
            CommandRunner.Describe("Prepare MovieLens.", "splitbst prepare movielens ml-1m.zip --download --out data")
        )
        {
            path,
            output,
            recipe,
            seed,
            download,
            mirror,
        };
        command.SetAction(
            async (parsed, stop) =>
            {
                string source = parsed.GetRequiredValue(path);
                if (parsed.GetValue(download))
                {
                    var fetch = MovieLensDownload.For(
                        source,
                        parsed.GetValue(mirror) is { } site ? WebAddress.Parse(site, "--mirror") : MovieLensDownload.GroupLens
                    );
                    Console.Error.WriteLine($"fetching {fetch.Address}");
                    Console.Error.WriteLine($"\n{await fetch.FetchAsync(source, stop)}\n");
                }

                Results.Print(
                    MovieLensRecipes.Write(
                        MovieLensSource.Read(source),
                        parsed.GetValue(recipe),
                        parsed.GetRequiredValue(output),
                        parsed.GetValue(seed),
                        Console.Error.WriteLine
                    )
                );
            }
        );
        return command;
    }
}
