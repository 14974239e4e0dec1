using System.Numerics.Tensors;
using SplitBst.Core;
using SplitBst.Core.Tasks;
using SplitBst.Core.Text;

namespace SplitBst.Serving.Scoring;

/// <summary>A column of a file or a tensor of a reply, with what a prediction puts there: a number or a text.</summary>
internal sealed record OutputColumn(string Name, Func<Prediction, float>? Number = null, Func<Prediction, string>? Text = null);

/// <summary>What a row of the fuse graph's output means: each task's values, side by side.</summary>
internal sealed class TaskOutputs
{
    public const string Score = "score";

    private readonly int[] _firsts;

    public TaskOutputs(IReadOnlyList<LabelSpec> labels)
    {
        Labels = labels;
        _firsts = [.. labels.Select((_, task) => labels.Take(task).Sum(label => label.Width))];
        Names = [.. labels.SelectMany(label => label.Classes?.Select(name => $"{label.TaskName}.{name}") ?? [label.TaskName])];
        Columns = [new(Score, prediction => prediction.Score), .. IsOneScore ? [] : labels.SelectMany(ColumnsOf)];
    }

    public IReadOnlyList<LabelSpec> Labels { get; }

    /// <summary>Of each output: its task's, or for a class <c>task.class</c>.</summary>
    public string[] Names { get; }

    public int Width => Names.Length;

    /// <summary>The score says all.</summary>
    public bool IsOneScore => Width <= 1;

    /// <summary>The score, then what the tasks add to it.</summary>
    public IReadOnlyList<OutputColumn> Columns { get; }

    /// <summary>The first task's.</summary>
    public float ScoreOf(ReadOnlySpan<float> row) => IsOneScore ? row[0] : TensorPrimitives.Max(row[..Labels[0].Width]);

    public Dictionary<string, TaskPrediction>? TasksOf(ReadOnlySpan<float> row)
    {
        if (IsOneScore)
        {
            return null;
        }

        Dictionary<string, TaskPrediction> tasks = new(Labels.Count);
        foreach ((int task, LabelSpec label) in Labels.Index())
        {
            ReadOnlySpan<float> own = row.Slice(_firsts[task], label.Width);
            int likeliest = TensorPrimitives.IndexOfMax(own);
            tasks[label.TaskName] = new TaskPrediction(own[likeliest])
            {
                Class = label.Classes?[likeliest],
                Probabilities = label.Classes?.Zip(own.ToArray()).ToDictionary(),
            };
        }

        return tasks;
    }

    /// <summary>For each output, what it counts for in an order.</summary>
    /// <param name="orderBy">Weights by <see cref="Names"/>. Null for the first task.</param>
    /// <exception cref="InputException">A name is none of these.</exception>
    public float[] WeightsOf(IReadOnlyDictionary<string, double>? orderBy)
    {
        if (orderBy is { Count: > 0 } && Labels[0].Task == TaskKind.NextItem)
        {
            throw new InputException("A next-item model has no tasks to order by. Ask without that option.");
        }

        float[] weights = new float[Width];
        foreach (
            (string name, double weight) in orderBy is { Count: > 0 }
                ? orderBy
                : new Dictionary<string, double> { [Labels[0].TaskName] = 1 }
        )
        {
            int place = Array.IndexOf(Names, name);
            if (place < 0)
            {
                throw new InputException(
                    Labels.FirstOrDefault(label => label.TaskName == name) is { Classes: { } classes }
                        ? $"The task {Wording.Quote(name)} has classes, which give no order. Order by one of them, such as {Wording.Quote($"{name}.{classes[0]}")}."
                        : $"There is no task {Wording.Quote(name)} to order by. {Wording.Suggest(name, Names)}"
                );
            }

            weights[place] =
                Math.Abs(weight) <= 1e9
                    ? (float)weight
                    : throw new InputException($"The weight of {Wording.Quote(name)} must be a number from -1e9 to 1e9.");
        }

        return weights;
    }

    private IEnumerable<OutputColumn> ColumnsOf(LabelSpec label)
    {
        string suffix = Labels.Count == 1 ? "" : $"_{label.TaskName}";
        if (label.Classes is null)
        {
            return [new($"{Score}{suffix}", prediction => Of(prediction).Score)];
        }

        return
        [
            new($"class{suffix}", Text: prediction => Of(prediction).Class!),
            .. label.Classes.Select(name => new OutputColumn($"probability{suffix}_{name}", prediction =>
                Of(prediction).Probabilities![name]
            )),
        ];

        TaskPrediction Of(Prediction prediction) => prediction.Tasks![label.TaskName];
    }
}
