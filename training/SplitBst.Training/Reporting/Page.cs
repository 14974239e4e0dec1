using System.Net;
using System.Text;
using static System.FormattableString;

namespace SplitBst.Training.Reporting;

/// <summary>One HTML file that needs no script and nothing from the network. All text that goes into it is escaped.</summary>
internal sealed class Page(string title, string subtitle)
{
    private readonly StringBuilder _body = new();

    /// <summary>Goes before each heading from now on.</summary>
    public string HeadingPrefix { get; set; } = "";

    public static string Escape(string text) => WebUtility.HtmlEncode(text);

    public static string Paragraph(string text, string style = "note") => $"<p class=\"{style}\">{Escape(text)}</p>";

    public static string Table(string[] header, IEnumerable<string[]> rows) =>
        $"<div class=\"scroll\"><table><thead>{Row("th", header)}</thead><tbody>{string.Concat(rows.Select(row => Row("td", row)))}</tbody></table></div>";

    /// <summary>A table of names and figures, each with a bar of its share from 0 to 1.</summary>
    public static string Bars(string[] header, IEnumerable<(string Name, string Figure, double Share)> rows) =>
        $"<div class=\"scroll\"><table><thead>{Row("th", [.. header, ""])}</thead><tbody>"
        + string.Concat(
            rows.Select(row =>
                Invariant(
                    $"<tr><td>{Escape(row.Name)}</td><td>{Escape(row.Figure)}</td><td style=\"width:50%\"><div style=\"height:.7em;background:var(--c0);width:{100 * Math.Max(0, row.Share):F1}%\"></div></td></tr>"
                )
            )
        )
        + "</tbody></table></div>";

    /// <summary>Large figures, each above its name.</summary>
    public Page Headline(IEnumerable<(string Figure, string Name)> tiles)
    {
        _body
            .Append("<div class=\"tiles\">")
            .AppendJoin("", tiles.Select(tile => $"<div><b>{Escape(tile.Figure)}</b><span>{Escape(tile.Name)}</span></div>"))
            .Append("</div>");
        return this;
    }

    /// <param name="heading">Text.</param>
    /// <param name="isWide">It takes the page's whole width.</param>
    /// <param name="parts">Markup from <see cref="Paragraph"/>, <see cref="Table"/> or <see cref="Chart"/>.</param>
    public Page Section(string heading, bool isWide, params IEnumerable<string> parts)
    {
        _body
            .Append(isWide ? "<section class=\"wide\">" : "<section>")
            .Append("<h2>")
            .Append(Escape(HeadingPrefix + heading))
            .Append("</h2>")
            .AppendJoin("", parts)
            .AppendLine("</section>");
        return this;
    }

    public byte[] ToBytes()
    {
        using var styles = new StreamReader(typeof(Page).Assembly.GetManifestResourceStream("page.css")!);
        return Encoding.UTF8.GetBytes(
            $"""
            <!DOCTYPE html>
            <html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
            <meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
            <title>{Escape(title)}</title><style>{styles.ReadToEnd()}</style></head>
            <body><h1>{Escape(title)}</h1>{Paragraph(subtitle)}<main>{_body}</main></body></html>

            """
        );
    }

    private static string Row(string tag, string[] cells) =>
        $"<tr>{string.Concat(cells.Select(cell => $"<{tag}>{Escape(cell)}</{tag}>"))}</tr>";
}
