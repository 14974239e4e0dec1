using System.Numerics.Tensors;
using SplitBst.Core.Tasks;

namespace SplitBst.Core.Evaluation;

/// <summary>The figures of outputs beside labels, for every task but the next item.</summary>
internal static class TaskFigures
{
    private const double LeastChance = 1e-7;

    /// <summary>The plain members are the first task's, and several tasks are also given by name.</summary>
    /// <param name="tasks">The labels.</param>
    /// <param name="outputs">[rows, the tasks' widths together]</param>
    /// <param name="rows">Which.</param>
    public static Metrics Of(IReadOnlyList<TaskLabels> tasks, float[] outputs, int[] rows)
    {
        return Together([
            .. tasks.Select((task, index) => (task.Spec, (Metrics?)Of(task, OutputsOf(tasks, index, outputs, rows), task.Labelled(rows)))),
        ])!;
    }

    /// <param name="tasks">Each with its figures, if the rows have its label.</param>
    /// <returns>Null if the first has none.</returns>
    public static Metrics? Together(IReadOnlyList<(LabelSpec Spec, Metrics? Figures)> tasks) =>
        tasks.Count == 1 || tasks[0].Figures is null
            ? tasks[0].Figures
            : tasks[0].Figures! with
            {
                Tasks = tasks
                    .Where(task => task.Figures is not null)
                    .ToDictionary(task => task.Spec.TaskName, task => task.Figures! with { Weight = task.Spec.Weight ?? 1 }),
            };

    /// <returns>[the rows that the task has labels for, its width]</returns>
    public static float[] OutputsOf(IReadOnlyList<TaskLabels> tasks, int index, float[] outputs, int[] rows)
    {
        if (tasks.Count == 1)
        {
            return outputs;
        }
        (int all, int first) = (tasks.Sum(task => task.Spec.Width), tasks.Take(index).Sum(task => task.Spec.Width));
        List<float> own = [];
        for (int row = 0; row < rows.Length; row++)
        {
            own.AddRange(float.IsNaN(tasks[index].Values[rows[row]]) ? [] : outputs.AsSpan((row * all) + first, tasks[index].Spec.Width));
        }
        return [.. own];
    }

    /// <param name="task">The labels.</param>
    /// <param name="outputs">[rows, width]</param>
    /// <param name="rows">All have a label.</param>
    public static Metrics Of(TaskLabels task, float[] outputs, int[] rows) =>
        task.Spec.Task switch
        {
            TaskKind.Number => OfNumbers(outputs, task.Of(rows), task.Spec.Loss),
            TaskKind.Classes => OfClasses(outputs, task.Of(rows), task.Spec.Width),
            _ => Metrics.Of(outputs, task.ClassesOf(rows)),
        };

    /// <returns>[label, predicted] counts.</returns>
    public static int[][] Confusion(float[] chances, float[] labels, int classes)
    {
        int[][] counts = [.. Enumerable.Range(0, classes).Select(_ => new int[classes])];
        for (int row = 0; row < labels.Length; row++)
        {
            counts[(int)labels[row]][Likeliest(chances, row, classes)]++;
        }
        return counts;
    }

    public static int Likeliest(float[] chances, int row, int classes) =>
        TensorPrimitives.IndexOfMax<float>(chances.AsSpan(row * classes, classes));

    private static Metrics OfNumbers(float[] outputs, float[] labels, NumberLoss loss)
    {
        double mean = Mean(row => labels[row]);
        double squared = Mean(row => Math.Pow((double)outputs[row] - labels[row], 2));
        return new Metrics(labels.Length, double.NaN, double.NaN, double.NaN, double.NaN, double.NaN)
        {
            Rmse = Math.Sqrt(squared),
            Mae = Mean(row => Math.Abs((double)outputs[row] - labels[row])),
            R2 = Mean(row => Math.Pow(labels[row] - mean, 2)) is > 0 and double variance ? 1 - (squared / variance) : 0,
            PoissonDeviance = loss == NumberLoss.Poisson ? Mean(row => Deviance(Math.Max(outputs[row], LeastChance), labels[row])) : null,
        };

        double Mean(Func<int, double> of) => Enumerable.Range(0, labels.Length).Select(of).DefaultIfEmpty().Average();

        static double Deviance(double output, double label) => 2 * ((label == 0 ? 0 : label * Math.Log(label / output)) - label + output);
    }

    /// <summary>The AUC, precision and recall are means over the classes that occur, each against the rest.</summary>
    private static Metrics OfClasses(float[] chances, float[] labels, int classes)
    {
        int[][] counts = Confusion(chances, labels, classes);
        int[] present = [.. Enumerable.Range(0, classes).Where(label => counts[label].Sum() > 0).DefaultIfEmpty()];
        return new Metrics(
            labels.Length,
            present.Average(label =>
                Metrics.AreaUnderCurve(
                    [.. labels.Select((_, row) => chances[(row * classes) + label])],
                    Array.ConvertAll(labels, own => own == label)
                )
            ),
            labels
                .Select((label, row) => -Math.Log(Math.Max(chances[(row * classes) + (int)label], LeastChance)))
                .DefaultIfEmpty()
                .Average(),
            (double)present.Sum(label => counts[label][label]) / labels.Length,
            present.Average(label => (double)counts[label][label] / Math.Max(1, counts.Sum(ofLabel => ofLabel[label]))),
            present.Average(label => (double)counts[label][label] / Math.Max(1, counts[label].Sum()))
        );
    }
}
