using SplitBst.Core.Randomness;
using SplitBst.Training.Auditing;

namespace SplitBst.Tests.Training.Auditing;

public sealed class PlantedLeakTests
{
    private const int Rows = 2000;
    private const int Width = 6;

    private readonly SeededRandom _random = new(1, "planted");
    private readonly bool[] _labels;

    public PlantedLeakTests() => _labels = [.. Enumerable.Range(0, Rows).Select(_ => _random.Next(2) == 1)];

    [Fact]
    public void Gradients_that_ignore_the_labels_leak_nothing()
    {
        GradientLeak leak = Attack(epochs: 4, (_, column) => Noise() * (column + 1));

        Assert.All([leak.Norm, leak.Direction, leak.SingularVector, leak.Repeats, leak.LinkedRows, leak.BatchSize], auc =>
            Assert.Equal(0.5, auc, 0.04)
        );
    }

    [Theory]
    [InlineData(10)]
    [InlineData(0.1)]
    public void A_leak_in_the_length_alone_is_found_by_the_norm(double positiveScale)
    {
        GradientLeak leak = Attack(epochs: 2, (label, _) => Noise() * (label ? positiveScale : 1));

        Assert.InRange(leak.Norm, 0.98, 1);
        Assert.Equal(0.5, leak.Direction, 0.05);
    }

    [Fact]
    public void A_leak_in_the_sign_is_found_by_direction_and_singular_vector()
    {
        GradientLeak leak = Attack(epochs: 2, (label, column) => Noise() + (column == 2 ? (label ? -5 : 5) : 0));

        Assert.All([leak.Direction, leak.SingularVector], auc => Assert.InRange(auc, 0.99, 1));
        Assert.Equal(0.5, leak.Norm, 0.04);
    }

    [Fact]
    public void A_leak_beneath_louder_noise_in_other_directions_is_found_by_direction()
    {
        GradientLeak leak = Attack(epochs: 2, (label, column) => column == 2 ? (label ? -2 : 2) + Noise() : 15 * Noise());

        Assert.InRange(leak.Direction, 0.95, 1);
        Assert.Equal(0.5, leak.SingularVector, 0.06);
    }

    [Fact]
    public void A_faint_leak_is_found_by_averaging_repeats()
    {
        GradientLeak leak = Attack(epochs: 60, (label, column) => Noise() + (column == 2 && label ? 0.3 : 0));

        Assert.InRange(leak.WorstPerBatch, 0.5, 0.6);
        Assert.InRange(leak.Repeats, 0.9, 1);
    }

    [Theory]
    [InlineData(4, 0.98, 1)]
    [InlineData(0, 0.45, 0.55)]
    public void Labels_are_found_in_a_cut_layer_only_if_they_are_there(double strength, double least, double most) =>
        Assert.InRange(
            new Probes([.. _labels.Select(label => Vector(column => Noise() + (column == 0 && label ? strength : 0)))], known: 100).AucOf(
                _labels
            ),
            least,
            most
        );

    [Fact]
    public void A_feature_is_found_in_a_cut_layer_only_if_it_is_there()
    {
        int[] values = [.. _labels.Select(_ => Math.Max(0, _random.Next(30) - 9))];
        float[][] embeddings = [.. Enumerable.Range(0, 21).Select(_ => Vector(_ => Noise()))];

        (double found, double majority) = new Probes([.. values.Select(value => embeddings[value])], known: 300).AccuracyOf(values);

        Assert.Equal(1, found);
        Assert.Equal(1 / 3.0, majority, 0.03);
        Assert.InRange(
            new Probes([.. values.Select(_ => Vector(_ => Noise()))], known: 300).AccuracyOf(values).Accuracy,
            0,
            majority + 0.02
        );
    }

    private static float[] Vector(Func<int, double> valueAt) => [.. Enumerable.Range(0, Width).Select(column => (float)valueAt(column))];

    private double Noise() => _random.NextGaussian();

    private GradientLeak Attack(int epochs, Func<bool, int, double> gradient)
    {
        var attack = new GradientAttack(Rows, Rows, Width);
        int[] slots = [.. Enumerable.Range(0, Rows)];
        foreach (int[] batch in Enumerable.Repeat(slots, epochs).SelectMany(epoch => epoch.Chunk(100)))
        {
            attack.Observe(
                batch,
                [.. batch.SelectMany(slot => Vector(column => 1e-4 * gradient(_labels[slot], column)))],
                [.. batch.Select(slot => _labels[slot])],
                batch
            );
        }

        return attack.Result(slots, slots, _labels)!;
    }
}
