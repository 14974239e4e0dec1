using System.CommandLine;

namespace SplitBst.Commands;

/// <summary>The flags by which training and serving commands name certificates.</summary>
internal static class TlsOptions
{
    public static Option<string> Certificate { get; } =
        new("--cert") { Description = "This party's PEM certificate, from 'splitbst certs'.", HelpName = "FILE" };

    public static Option<string> Key { get; } =
        new("--cert-key") { Description = "Its private key. The default is the .key file beside it.", HelpName = "FILE" };

    public static Option<string[]> Trusted { get; } =
        new("--trust") { Description = "The certificate that a peer must show. Repeat for each.", HelpName = "party=FILE" };

    public static Dictionary<string, string> TrustedFiles(ParseResult parsed) =>
        Assignments.ByParty(parsed.GetValue(Trusted), "--trust", "bob=bob.crt");
}
