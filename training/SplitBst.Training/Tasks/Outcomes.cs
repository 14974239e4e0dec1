using System.Numerics.Tensors;
using SplitBst.Core.Evaluation;
using SplitBst.Core.Tasks;
using SplitBst.Training.Data;
using SplitBst.Training.Model;
using SplitBst.Training.Privacy;
using SplitBst.Training.Reporting;

namespace SplitBst.Training.Tasks;

/// <summary>A kind of label that each row has: its output, its loss, its lift and its part of the report.</summary>
internal interface IOutcome
{
    TaskLabels Labels { get; }

    /// <summary>From the head's raw values to what is served; both are [batch, width].</summary>
    T Output<T>(IModelOps<T> ops, T raw);

    /// <param name="raw">The head's values for the row.</param>
    /// <param name="row">It has a label.</param>
    /// <param name="slopes">Receives the loss's derivative for each raw value.</param>
    double Loss(ReadOnlySpan<float> raw, int row, Span<double> slopes);

    /// <param name="shown">The rows that the report is about.</param>
    /// <param name="alone">Their outputs without partners, if the lift is asked for.</param>
    (ITaskReport Report, PartnerLift? Lift) Describe(ShownRows shown, float[]? alone);
}

/// <param name="Split">The test rows, else the validation rows, else the training rows.</param>
/// <param name="Rows">Those with the task's label.</param>
/// <param name="Outputs">[rows, width]</param>
/// <param name="Data">The label party's.</param>
/// <param name="TrainingRows">All of them.</param>
/// <param name="Seed">The job's.</param>
internal sealed record ShownRows(string Split, int[] Rows, float[] Outputs, LabelData Data, int[] TrainingRows, int Seed)
{
    public FigureLift LiftOfMean(Func<float[], int, double> figureOfRow, float[] alone, Func<double, double>? finish = null) =>
        new Bootstrap(Rows.Length, Data.UsersOf(Rows), Seed).LiftOfMean(
            [.. Rows.Select((_, place) => figureOfRow(Outputs, place))],
            [.. Rows.Select((_, place) => figureOfRow(alone, place))],
            finish
        );
}

/// <summary>
/// Yes or no, by cross-entropy from the logit, so that no probability is squashed twice. Under randomised response the
/// loss is the likelihood of the randomised label, so that the score still estimates the true one.
/// </summary>
/// <param name="labels">The true ones.</param>
/// <param name="noisy">What it learns from in their place, if anything.</param>
internal sealed class BinaryOutcome(TaskLabels labels, NoisyLabels? noisy = null) : IOutcome
{
    public TaskLabels Labels => labels;

    public T Output<T>(IModelOps<T> ops, T raw) => ops.Sigmoid(raw);

    public double Loss(ReadOnlySpan<float> raw, int row, Span<double> slopes)
    {
        // The margin is the logit of the row's own label.
        double sign = (noisy is { FlipChance: > 0 } ? noisy.Flipped[row] : labels.Values[row] == 1) ? 1 : -1;
        double margin = sign * raw[0];
        double odds = Math.Exp(-Math.Abs(margin));
        double right = (margin >= 0 ? 1 : odds) / (1 + odds);
        if (noisy is not { FlipChance: > 0 })
        {
            slopes[0] = -sign * (1 - right);
            return Math.Max(-margin, 0) + Math.Log(1 + odds);
        }
        double kept = 1 - (2 * noisy.FlipChance);
        double seen = noisy.FlipChance + (kept * right);
        slopes[0] = -sign * kept * right * (1 - right) / seen;
        return -Math.Log(seen);
    }

    public (ITaskReport, PartnerLift?) Describe(ShownRows shown, float[]? alone)
    {
        var heldOut = HeldOut.Of(shown.Split, shown.Rows, shown.Outputs, shown.Data, labels, shown.TrainingRows);
        return (
            new BinaryReport(heldOut),
            alone is null || heldOut.Labels.Distinct().Count() < 2 ? null : heldOut.LiftOver(alone, shown.Seed)
        );
    }
}

/// <summary>A number. The raw value counts standard deviations from the mean, or under the Poisson loss is the logarithm of a multiple of it.</summary>
internal sealed class NumberOutcome(TaskLabels labels) : IOutcome
{
    /// <summary>Of the logarithm, so that no input can make the output overflow.</summary>
    private const float LargestRaw = 15;

    private readonly double _mean = labels.Spec.Mean!.Value;
    private readonly double _deviation = labels.Spec.Deviation!.Value;

    public TaskLabels Labels => labels;

    public T Output<T>(IModelOps<T> ops, T raw)
    {
        T mean = ops.Constant((float)_mean);
        return labels.Spec.Loss == NumberLoss.Poisson
            ? ops.Multiply(ops.Exp(ops.Subtract(raw, ops.Relu(ops.Subtract(raw, ops.Constant(LargestRaw))))), mean)
            : ops.Add(ops.Multiply(raw, ops.Constant((float)_deviation)), mean);
    }

    public double Loss(ReadOnlySpan<float> raw, int row, Span<double> slopes)
    {
        if (labels.Spec.Loss == NumberLoss.Squared)
        {
            slopes[0] = raw[0] - ((labels.Values[row] - _mean) / _deviation);
            return slopes[0] * slopes[0] / 2;
        }

        // Half the deviance, over the ratio of variance to squared mean, which makes it about as large as the squared loss.
        double scale = Math.Pow(_mean / _deviation, 2);
        (double label, double logarithm) = (labels.Values[row] / _mean, Math.Min(raw[0], LargestRaw));
        slopes[0] = scale * (Math.Exp(logarithm) - label);
        return slopes[0] + (label == 0 ? 0 : scale * label * (Math.Log(label) - logarithm));
    }

    public (ITaskReport, PartnerLift?) Describe(ShownRows shown, float[]? alone)
    {
        float[] truth = labels.Of(shown.Rows);
        FigureLift? lift = alone is null
            ? null
            : shown.LiftOfMean((outputs, row) => Math.Pow((double)outputs[row] - truth[row], 2), alone, Math.Sqrt);
        return (new NumberReport(shown.Outputs, truth), lift is null ? null : PartnerLift.WithoutAuc(shown.Split) with { Rmse = lift });
    }
}

/// <summary>One of several classes, by cross-entropy over a softmax.</summary>
internal sealed class ClassesOutcome(TaskLabels labels) : IOutcome
{
    public TaskLabels Labels => labels;

    public T Output<T>(IModelOps<T> ops, T raw) => ops.Softmax(raw);

    public double Loss(ReadOnlySpan<float> raw, int row, Span<double> slopes)
    {
        int label = (int)labels.Values[row];
        float largest = TensorPrimitives.Max(raw);
        for (int place = 0; place < raw.Length; place++)
        {
            slopes[place] = Math.Exp(raw[place] - largest);
        }
        double total = TensorPrimitives.Sum<double>(slopes);
        TensorPrimitives.Divide(slopes, total, slopes);
        slopes[label] -= 1;
        return Math.Log(total) + largest - raw[label];
    }

    public (ITaskReport, PartnerLift?) Describe(ShownRows shown, float[]? alone)
    {
        (float[] truth, int classes) = (labels.Of(shown.Rows), labels.Spec.Width);
        FigureLift? lift = alone is null
            ? null
            : shown.LiftOfMean((outputs, row) => TaskFigures.Likeliest(outputs, row, classes) == truth[row] ? 1 : 0, alone);
        return (
            new ClassesReport(labels.Spec.Classes!, TaskFigures.Confusion(shown.Outputs, truth, classes)),
            lift is null ? null : PartnerLift.WithoutAuc(shown.Split) with { Accuracy = lift }
        );
    }
}
