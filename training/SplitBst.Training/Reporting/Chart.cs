using System.Text;
using static System.FormattableString;

namespace SplitBst.Training.Reporting;

internal enum Marks
{
    Line,
    LineAndDots,
    Bars,
}

internal sealed record Series(
    string Name,
    IReadOnlyList<(double X, double Y)> Points,
    Marks Marks = Marks.LineAndDots,
    IReadOnlyList<string>? PointNames = null
)
{
    /// <summary>The mean score and mean label of each tenth of the rows, by rising score.</summary>
    public static Series Calibration(float[] scores, IEnumerable<float> labels)
    {
        (float[] sorted, float[] truth) = ([.. scores], [.. labels]);
        Array.Sort(sorted, truth);
        int rows = (scores.Length + 9) / 10;
        return new("model", [.. sorted.Chunk(rows).Zip(truth.Chunk(rows), (x, y) => ((double)x.Average(), (double)y.Average()))]);
    }
}

/// <summary>A small chart as inline SVG.</summary>
internal sealed record Chart(string XName, string YName, params Series[] Series)
{
    private const double Width = 440,
        Height = 290,
        Left = 62,
        Right = 424,
        Top = 14,
        Bottom = 244;

    /// <summary>Both axes run from 0 to 1, with the diagonal as a guide.</summary>
    public bool IsUnitSquare { get; init; }

    public bool HasWholeX { get; init; }

    public string ToHtml()
    {
        (double X, double Y)[] all = [.. Series.SelectMany(series => series.Points)];
        bool hasBars = Series.Any(series => series.Marks == Marks.Bars);
        Axis x = IsUnitSquare || hasBars ? Axis.Over([0, 1], false) : Axis.Over(all.Select(point => point.X), HasWholeX);
        Axis y = IsUnitSquare ? x : Axis.Over(all.Select(point => point.Y).Concat(hasBars ? [0] : []), isWhole: hasBars);
        var svg = new StringBuilder(
            Invariant($"<svg viewBox=\"0 0 {Width} {Height}\" role=\"img\" aria-label=\"{Page.Escape($"{YName} by {XName}")}\">")
        );
        svg.AppendJoin(
            "",
            x.Ticks.Select(tick => Line("grid", X(tick), Top, X(tick), Bottom) + Text(X(tick), Bottom + 17, "middle", x.Spell(tick)))
        );
        svg.AppendJoin(
            "",
            y.Ticks.Select(tick => Line("grid", Left, Y(tick), Right, Y(tick)) + Text(Left - 6, Y(tick) + 4, "end", y.Spell(tick)))
        );
        svg.Append(Text((Left + Right) / 2, Height - 6, "middle", XName))
            .Append("<g transform=\"rotate(-90)\">")
            .Append(Text(-(Top + Bottom) / 2, 12, "middle", YName))
            .Append("</g>");
        svg.Append(IsUnitSquare ? Line("guide", Left, Bottom, Right, Top) : "").AppendJoin("", Series.Select(Draw)).Append("</svg>");
        return Series.Length == 1
            ? svg.ToString()
            : $"{svg}<div class=\"legend\">{string.Concat(Series.Select((series, index) => $"<span style=\"color:{Colour(index)}\">● {Page.Escape(series.Name)}</span>"))}</div>";

        double X(double value) => Left + (x.Share(value) * (Right - Left));

        double Y(double value) => Bottom - (y.Share(value) * (Bottom - Top));

        string Draw(Series series, int index)
        {
            double barWidth = ((Right - Left) / series.Points.Count) - 2;
            string line =
                $"<polyline fill=\"none\" stroke-width=\"2\" stroke=\"{Colour(index)}\" points=\"{string.Join(' ', series.Points.Select(point => Invariant($"{X(point.X):F1},{Y(point.Y):F1}")))}\"/>";
            IEnumerable<string> marks = series.Points.Select(
                (point, at) =>
                    series.Marks switch
                    {
                        Marks.Bars => Invariant(
                            $"<rect x=\"{X(point.X) - (barWidth / 2):F1}\" y=\"{Y(point.Y):F1}\" width=\"{barWidth:F1}\" height=\"{Bottom - Y(point.Y):F1}\"/>"
                        ),
                        Marks.LineAndDots => Invariant(
                            $"<circle cx=\"{X(point.X):F1}\" cy=\"{Y(point.Y):F1}\" r=\"3.5\"><title>{point.X:G4}, {point.Y:G4}</title></circle>"
                        )
                            + (
                                series.PointNames is null
                                    ? ""
                                    : Text(
                                        X(point.X) + (x.Share(point.X) > 0.7 ? -7 : 7),
                                        Y(point.Y) + (y.Share(point.Y) > 0.9 || at % 2 == 1 ? 16 : -7),
                                        x.Share(point.X) > 0.7 ? "end" : "start",
                                        series.PointNames[at]
                                    )
                            ),
                        _ => "",
                    }
            );
            return $"{(series.Marks == Marks.Bars ? "" : line)}<g fill=\"{Colour(index)}\">{string.Concat(marks)}</g>";
        }
    }

    private static string Colour(int index) => Invariant($"var(--c{index % 4})");

    private static string Line(string style, double x1, double y1, double x2, double y2) =>
        Invariant($"<line class=\"{style}\" x1=\"{x1:F1}\" y1=\"{y1:F1}\" x2=\"{x2:F1}\" y2=\"{y2:F1}\"/>");

    private static string Text(double x, double y, string anchor, string text) =>
        Invariant($"<text x=\"{x:F1}\" y=\"{y:F1}\" text-anchor=\"{anchor}\">{Page.Escape(text)}</text>");

    /// <summary>An axis that begins and ends on round ticks.</summary>
    private sealed record Axis(double Least, double Step, int Steps)
    {
        private static readonly int[] Round = [1, 2, 5, 10];

        public IEnumerable<double> Ticks => Enumerable.Range(0, Steps + 1).Select(tick => Least + (tick * Step));

        public static Axis Over(IEnumerable<double> values, bool isWhole)
        {
            double least = values.Min(),
                most = values.Max(),
                rough = Math.Max((most - least) / 5, isWhole ? 1 : Math.Max(0.001, most * 1e-6));
            double power = Math.Pow(10, Math.Floor(Math.Log10(rough))),
                step = power * Round.First(round => round * power >= rough * 0.999);
            double first = Math.Floor((least / step) + 1e-9);
            return new Axis(first * step, step, (int)Math.Max(1, Math.Ceiling((most / step) - 1e-9) - first));
        }

        public double Share(double value) => (value - Least) / (Step * Steps);

        public string Spell(double tick) =>
            tick.ToString(
                Invariant($"N{Math.Max(0, (int)Math.Ceiling(-Math.Log10(Step) - 1e-9))}"),
                System.Globalization.CultureInfo.InvariantCulture
            );
    }
}
