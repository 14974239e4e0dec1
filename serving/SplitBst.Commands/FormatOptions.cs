using System.CommandLine;
using SplitBst.Core;
using SplitBst.Core.Cells;
using SplitBst.Core.Tables;

namespace SplitBst.Commands;

/// <summary>The flags that settle what a table cannot show by itself.</summary>
internal static class FormatOptions
{
    public static Option<string> Encoding { get; } =
        new("--encoding") { Description = "The code page of a table that is not Unicode, such as windows-1252.", HelpName = "NAME" };

    public static Option<DecimalMark?> Decimal { get; } =
        new("--decimal") { Description = "The decimal mark in tables.", HelpName = "point|comma" };

    public static Option<string> Time { get; } =
        new("--time-format")
        {
            Description = $"{string.Join(", ", TimeText.NamedFormats)}, or a pattern such as \"dd/MM/yyyy HH:mm\".",
            HelpName = "FORMAT",
        };

    public static Option<string> Columns { get; } =
        new("--columns") { Description = "The names of all columns, in order, of a table that has no header.", HelpName = "a,b,c" };

    public static Command WithFormatOptions(this Command command)
    {
        Array.ForEach<Option>([Encoding, Decimal, Time, Columns], command.Add);
        return command;
    }

    public static CellFormat Read(ParseResult parsed)
    {
        var format = new CellFormat(
            parsed.GetValue(Encoding) is { } name ? EncodingDetector.Named(name).WebName : null,
            parsed.GetValue(Decimal),
            parsed.GetValue(Time),
            parsed.GetValue(Columns)?.Split(',', StringSplitOptions.TrimEntries)
        );
        return format.MistakeInColumns() is { } mistake ? throw new InputException($"--columns {mistake}") : format;
    }
}
