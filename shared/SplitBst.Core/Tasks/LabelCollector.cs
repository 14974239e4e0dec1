using System.Globalization;
using SplitBst.Core.Features.Codecs;
using SplitBst.Core.Storage;
using SplitBst.Core.Tables;
using SplitBst.Core.Text;

namespace SplitBst.Core.Tasks;

/// <summary>Reads the labels of a table row by row, in training and in <c>evaluate</c> alike.</summary>
/// <param name="specs">What they have fitted stays as it is.</param>
internal sealed class LabelCollector(IReadOnlyList<LabelSpec> specs)
{
    private const double LargestNumber = 1e30;

    private readonly SpillList<float>[] _values = [.. specs.Select(_ => new SpillList<float>())];
    private readonly Vocabulary[] _classes =
    [
        .. specs.Select(spec => spec.Classes is null ? Vocabulary.Growing() : new Vocabulary(spec.Classes)),
    ];

    public string[] Columns => [.. specs.Select(spec => spec.Column)];

    /// <param name="table">At the row.</param>
    /// <param name="first">Where <see cref="Columns"/> begin.</param>
    public void Add(TableReader table, int first)
    {
        for (int task = 0; task < specs.Count; task++)
        {
            _values[task].Add(Read(task, table, first + task));
        }
    }

    /// <param name="trainingRows">So many first rows decide a number's scale.</param>
    public TaskLabels[] Finish(int trainingRows = 0) =>
        [.. specs.Select((spec, task) => Fit(spec, _values[task], _classes[task], trainingRows))];

    private static TaskLabels Fit(LabelSpec spec, SpillList<float> values, Vocabulary classes, int trainingRows)
    {
        if (spec is { Task: TaskKind.Number, Mean: null })
        {
            IEnumerable<double> known = values.Take(trainingRows).Where(float.IsFinite).Select(value => (double)value).DefaultIfEmpty();
            double mean = known.Average();
            return new(spec with { Mean = mean, Deviation = Math.Sqrt(known.Average(value => (value - mean) * (value - mean))) }, values);
        }
        if (spec is not { Task: TaskKind.Classes, Classes: null })
        {
            return new(spec, values);
        }
        string[] sorted =
        [
            .. classes
                .Values.OrderBy(name => double.TryParse(name, CultureInfo.InvariantCulture, out double number) ? number : double.MaxValue)
                .ThenBy(name => name, StringComparer.Ordinal),
        ];
        int[] placeOf = [.. classes.Values.Select(name => Array.IndexOf(sorted, name))];
        return new(
            spec with
            {
                Classes = sorted,
            },
            new(values.Count, row => float.IsNaN(values[row]) ? float.NaN : placeOf[(int)values[row]])
        );
    }

    private float Read(int task, TableReader table, int column)
    {
        LabelSpec spec = specs[task];

        if (spec.IsUnknown(table, column))
        {
            if (specs.Count > 1)
            {
                return float.NaN;
            }
            if (spec.Task != TaskKind.Binary)
            {
                throw table.Mistake(column, "the label is missing. Fill it in, or remove the row.");
            }
        }
        switch (spec.Task)
        {
            case TaskKind.Number:
                double number = table.Number(column);
                return Math.Abs(number) < LargestNumber && (number >= 0 || spec.Loss != NumberLoss.Poisson)
                    ? (float)number
                    : throw Unreadable(
                        number < 0 && spec.Loss == NumberLoss.Poisson
                            ? "is negative, which 'loss: poisson' does not allow. Use 'loss: squared'"
                            : "is too large for a label. Mend it, or remove the row"
                    );
            case TaskKind.Classes:
                int place = _classes[task].IdOf(table.Key(column)) - Vocabulary.Reserved;
                return place switch
                {
                    < 0 => throw Unreadable(
                        $"is not among the model's classes, {Wording.List(spec.Classes!)}. Mend it, or train afresh with rows of that class"
                    ),
                    >= LabelSpec.MostClasses => throw Unreadable(
                        $"is one class more than the limit of {LabelSpec.MostClasses}. Use the task number or next-item"
                    ),
                    _ => place,
                };
            default:
                return spec.Read(table, column) ? 1 : 0;
        }

        InputException Unreadable(string why) => table.Mistake(column, $"{Wording.Quote(table.Text(column))} {why}.");
    }
}
