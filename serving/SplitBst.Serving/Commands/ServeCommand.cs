using System.CommandLine;
using SplitBst.Serving.Hosting;

namespace SplitBst.Serving.Commands;

/// <summary>The arguments that <c>splitbst serve</c> and <c>splitbst-serve</c> share.</summary>
internal static class ServeCommand
{
    public static T Define<T>(T command, string invocation)
        where T : Command
    {
        var bundle = new Argument<string>("BUNDLE") { Description = "One party's folder inside the --out of 'splitbst train'." };
        var urls = new Option<string>("--urls") { Description = "Where to listen.", DefaultValueFactory = _ => ServeSettings.DefaultUrls };
        var peers = new Option<string[]>("--peer") { Description = "A partner's service, at the label party. Repeat for each.", HelpName = "party=URL" };
        var features = new Option<string>("--features") { Description = "A partner's table, one row per key.", HelpName = "FILE" };
        var key = new Option<string>("--key") { Description = "The column to look rows up by, for a job aligned by row.", HelpName = "COLUMN" };
        command.Description = CommandRunner.Describe(
            "Serve one party's bundle over REST.", $"{invocation} model/alice --urls http://127.0.0.1:5000 --peer bob=http://127.0.0.1:5001");
        command.Add(bundle);
        Array.ForEach<Option>([urls, peers, features, key], command.Add);
        command.SetAction(async (parsed, stop) =>
        {
            await using PartyService service = await PartyService.StartAsync(new ServeSettings
            {
                Bundle = parsed.GetRequiredValue(bundle),
                Urls = parsed.GetRequiredValue(urls),
                Peers = Assignments.ByParty(parsed.GetValue(peers), "--peer", "bob=http://127.0.0.1:5001"),
                Features = parsed.GetValue(features),
                Key = parsed.GetValue(key),
            });
            Console.WriteLine($"{service.Party} is listening on {service.Address}; try it at {service.Address}/swagger");
            await service.WaitForShutdownAsync(stop);
        });
        return command;
    }
}
