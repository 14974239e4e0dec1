using System.CommandLine;
using SplitBst.Commands;
using SplitBst.Core;
using SplitBst.Core.Jobs;
using SplitBst.Core.Network;

namespace SplitBst.Cli.Verbs;

internal static class CertsVerb
{
    private const int LongestLife = 3650;

    public static Command Create()
    {
        var party = new Argument<string>("PARTY") { Description = "Your party's name." };
        var output = new Option<string>("--out")
        {
            Description = "Receives PARTY.crt and PARTY.key.",
            HelpName = "DIR",
            DefaultValueFactory = _ => ".",
        };
        var hosts = new Option<string[]>("--host")
        {
            Description = "A name or address under which clients reach you. Parties do not need it.",
            HelpName = "NAME",
        };
        var days = new Option<int>("--days") { Description = "How long the certificate is valid.", DefaultValueFactory = _ => 825 };
        var command = new Command(
            "certs",
            CommandRunner.Describe("Make a party's private key and certificate.", "splitbst certs bob --out certs")
        )
        {
            party,
            output,
            hosts,
            days,
        };
        command.SetAction(parsed =>
        {
            string name = parsed.GetRequiredValue(party);
            PartyReader.RequireName(name);
            int life = parsed.GetValue(days) is >= 1 and <= LongestLife and int valid
                ? valid
                : throw new InputException($"--days must be from 1 to {LongestLife}.");
            (string path, string fingerprint) = Certificates.Create(
                name,
                parsed.GetRequiredValue(output),
                parsed.GetValue(hosts) ?? [],
                DateTimeOffset.UtcNow.AddDays(life)
            );
            Console.WriteLine($"{path} SHA-256 {string.Join(':', fingerprint.Chunk(2).Select(pair => new string(pair)))}");
            Console.Error.WriteLine(
                "Send the .crt file to the other parties and confirm its fingerprint by another channel. The .key file never leaves you."
            );
        });
        return command;
    }
}
