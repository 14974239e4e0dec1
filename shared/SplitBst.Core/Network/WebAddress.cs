using System.Net;
using SplitBst.Core.Text;

namespace SplitBst.Core.Network;

/// <summary>The URLs that users give for listening and for peers.</summary>
internal static class WebAddress
{
    public static Uri Parse(string text, string option) =>
        Uri.TryCreate(
            text.Replace("://*", "://0.0.0.0", StringComparison.Ordinal).Replace("://+", "://0.0.0.0", StringComparison.Ordinal),
            UriKind.Absolute,
            out Uri? address
        )
        && address.Scheme is "http" or "https"
        && address.UserInfo.Length == 0
            ? address
            : throw new InputException($"{option} {Wording.Quote(text)} is not a URL. Write it like http://127.0.0.1:5000.");

    /// <summary>Where to listen for a URL. Any other name than <c>localhost</c> means every interface.</summary>
    public static IPEndPoint ToEndPoint(Uri address) =>
        new(
            IPAddress.TryParse(address.DnsSafeHost, out IPAddress? literal) ? literal
                : address.IsLoopback ? IPAddress.Loopback
                : IPAddress.Any,
            address.Port
        );

    public static string Show(Uri address) => address.AbsoluteUri.TrimEnd('/');

    public static InputException CannotListen(string addresses, string option, Exception error) =>
        new(
            $"Cannot listen on {addresses}: {error.GetBaseException().Message}. Stop what uses the port, or give {option} another one.",
            error
        );
}
