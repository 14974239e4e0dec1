using System.Globalization;
using System.Text.RegularExpressions;
using SplitBst.Core.Cells;

namespace SplitBst.Core.Tables;

/// <summary>A table's first row under any title, and what the rows below it say about whether it is a header or data.</summary>
internal sealed partial class FirstRow
{
    private readonly HeadLine[] _body;
    private int _likeData;
    private int _likeNames;
    private int _oddNumbers;

    /// <param name="lines">The table's first lines; at least one.</param>
    /// <param name="expectedWidth">How many columns the user has named, which decides between separators that fit equally.</param>
    public FirstRow(IReadOnlyList<HeadLine> lines, int? expectedWidth)
    {
        HeadLine[] alike =
        [
            .. lines
                .GroupBy(line => (line.Separator, line.Fields.Length))
                .MaxBy(group => (group.Key.Length > 1, group.Count(), group.Key.Length == expectedWidth, group.Key.Length))!,
        ];
        Line = lines.FirstOrDefault(line => line.Separator == alike[0].Separator && !IsTitle(line, alike)) ?? alike[0];
        _body = [.. alike.Where(line => line.Number > Line.Number && !line.Fields.SequenceEqual(Line.Fields))];
        Width = alike.Max(line => line.Width);
        FieldCount = alike[0].Fields.Length;
        Weigh();
    }

    private enum Shape
    {
        Missing,
        Number,
        Date,
        Code,
        Word,
    }

    public HeadLine Line { get; }

    /// <summary>How many columns hold something in the first rows.</summary>
    public int Width { get; }

    /// <summary>How many fields those rows have.</summary>
    public int FieldCount { get; }

    /// <summary>Nothing in it looks like a name, and something looks like a value. In doubt, it is a header.</summary>
    public bool IsData => _likeNames == 0 && _likeData > _oddNumbers;

    /// <summary>More of it looks like names than like values. In doubt, it is data.</summary>
    public bool IsHeader => _likeNames > _likeData || IsNumberedFromZero(Line);

    /// <summary>The header that pandas writes for columns without names.</summary>
    private static bool IsNumberedFromZero(HeadLine line) =>
        line.Width > 2 && line.Fields.SkipWhile(text => text.Length == 0).Index().All(name => name.Item == ValueText.Integer(name.Index));

    private static Shape ShapeOf(string text)
    {
        if (CellParser.IsMissing(text) || text == "?")
        {
            return Shape.Missing;
        }

        if (Number().IsMatch(text))
        {
            return Shape.Number;
        }

        if (Date().IsMatch(text))
        {
            return Shape.Date;
        }

        return text.Any(char.IsAsciiDigit) ? Shape.Code : Shape.Word;
    }

    private static bool IsYear(string text) => text is ['1', '9', _, _] or ['2', '0', _, _] && text.All(char.IsAsciiDigit);

    private static int WholeDigits(string number) => number.TrimStart('-', '+').TakeWhile(char.IsAsciiDigit).Count();

    /// <summary>A line with few values that do not look like those of their columns.</summary>
    private static bool IsTitle(HeadLine line, HeadLine[] rows)
    {
        int fields = rows[0].Fields.Length;
        bool isSparse = line.Fields.Length == fields ? line.Filled == 1 && fields > 2 : line.Filled <= Math.Max(1, fields / 2);
        int first = Array.FindIndex(line.Fields, text => text.Length > 0);
        bool recurs = first < fields && rows.Any(other => other.Number > line.Number && other.Fields[first] == line.Fields[first]);
        return isSparse && !recurs && ShapeOf(line.Fields[first]) != Shape.Number;
    }

    private void Weigh()
    {
        bool isNumbered = NumbersAreSeries();
        for (int field = 0; field < Math.Min(Line.Width, FieldCount); field++)
        {
            string text = Line.Fields[field];
            Shape shape = ShapeOf(text);
            if (shape == Shape.Missing || (shape == Shape.Number && isNumbered))
            {
                continue;
            }

            string[] column = [.. _body.Select(line => line.Fields[field]).Where(value => ShapeOf(value) != Shape.Missing)];
            if (shape == Shape.Number)
            {
                WeighNumber(text, column);
            }
            else if (column.Contains(text) || (shape == Shape.Date && column.All(value => ShapeOf(value) == Shape.Date)))
            {
                _likeData++;
            }
            else if (column.Length > 0 && column.All(value => ShapeOf(value) < shape))
            {
                // Shapes are in order of freedom: a word stands over codes, dates or numbers, or a code over the last two.
                _likeNames++;
            }
        }
    }

    private void WeighNumber(string text, string[] column)
    {
        int[] lengths = [.. column.Where(value => ShapeOf(value) == Shape.Number).Select(WholeDigits)];
        bool fits = lengths.Length > 0 && WholeDigits(text) >= lengths.Min() - 1 && WholeDigits(text) <= lengths.Max();
        bool isYearOverOthers = IsYear(text) && 2 * column.Count(IsYear) < column.Length;
        if (column.Length == 0 || (fits && !isYearOverOthers))
        {
            _likeData++;
        }
        else
        {
            _oddNumbers++;
        }
    }

    /// <summary>Whether its numbers count the columns, as 0, 1, 2 or 2010, 2015, 2020 do, or the lone 0 that pandas gives a last column.</summary>
    private bool NumbersAreSeries()
    {
        decimal[] numbers =
        [
            .. Line
                .Fields.Where(text => ShapeOf(text) == Shape.Number)
                .Select(text => decimal.TryParse(text, CultureInfo.InvariantCulture, out decimal number) ? Math.Abs(number) : 0),
        ];
        decimal[] steps = [.. numbers.Zip(numbers.Skip(1), (before, after) => after - before)];
        return steps switch
        {
            [] => Line.Fields is [_, .., "0"],
            [decimal step] => step == 1,
            _ => steps[0] > 0 && steps.All(step => step == steps[0]),
        };
    }

    [GeneratedRegex(@"\A[-+]?[0-9]*[.,]?[0-9]+([eE][-+]?[0-9]+)?\z")]
    private static partial Regex Number();

    [GeneratedRegex(@"\A[0-9]{1,4}[-/.]([0-9]{1,2}|[A-Za-z]{3})[-/.][0-9]{1,4}")]
    private static partial Regex Date();
}
