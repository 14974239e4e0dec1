using System.CommandLine;
using SplitBst.Commands;
using SplitBst.Core.Network;
using SplitBst.Training;

namespace SplitBst.Cli.Verbs;

/// <summary>The flags by which the label party reaches its partners.</summary>
internal static class PeerOptions
{
    public static Option<string[]> Create(string description) =>
        new("--peer") { Description = $"{description} Repeat for each.", HelpName = "party=URL" };

    public static Command WithPeers(this Command command, Option<string[]> peers)
    {
        Array.ForEach<Option>([peers, TlsOptions.Certificate, TlsOptions.Key, TlsOptions.Trusted], command.Add);
        return command;
    }

    public static Dictionary<string, Uri> AddressesOf(ParseResult parsed, Option<string[]> peers) =>
        Assignments
            .ByParty(parsed.GetValue(peers), "--peer", "bob=https://bob.example:7000")
            .ToDictionary(peer => peer.Key, peer => WebAddress.Parse(peer.Value, "--peer"));

    public static TrainingOptions ForTraining(ParseResult parsed, Option<string[]>? peers) =>
        new()
        {
            Peers = peers is null ? new Dictionary<string, Uri>() : AddressesOf(parsed, peers),
            Cert = parsed.GetValue(TlsOptions.Certificate),
            CertKey = parsed.GetValue(TlsOptions.Key),
            Trust = TlsOptions.TrustedFiles(parsed),
        };
}
