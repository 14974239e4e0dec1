using SplitBst.Core.Randomness;
using SplitBst.Training.Model;
using SplitBst.Training.Optimisation;
using SplitBst.Training.Torch;
using TorchSharp;
using static TorchSharp.torch;

namespace SplitBst.Tests.Training.Optimisation;

public sealed class AdamTests
{
    [Theory]
    [InlineData(null)]
    [InlineData(50)]
    public void Updating_touched_rows_equals_stock_Adam_on_the_whole_table(int? halfLife)
    {
        const int Rows = 40,
            Width = 19;
        var random = new SeededRandom(1, "test");
        var embedding = new Embedding(new ParameterSet(1, "test"), "table", Rows, Width);
        Parameter table = embedding.Table;
        var ours = new Adam([table], learningRate: 0.01, halfLife);
        TorchRuntime.Ensure();
        using DisposeScope scope = NewDisposeScope();
        TorchSharp.Modules.Parameter dense = nn.Parameter(tensor(table.Values.ToArray()));
        var stock = optim.Adam([dense], lr: 0.01);

        for (int step = 0; step < 300; step++)
        {
            embedding.AddGradients(
                [random.Next(Rows), random.Next(Rows)],
                [.. Enumerable.Range(0, 2 * Width).Select(_ => (float)(random.NextDouble() + 0.1) * (random.Next(2) == 0 ? 1 : -1))]
            );
            dense.grad = tensor(table.Gradient.ToArray());
            stock.ParamGroups.Single().LearningRate = 0.01 * Math.Pow(0.5, (double)step / halfLife ?? 0);
            stock.step();
            ours.Step();
        }

        ours.CatchUpAll();
        Close.Equal([.. dense.data<float>()], table.Values);
    }

    [Fact]
    public void Weight_decay_equals_stock_AdamW_on_matrices_and_spares_biases()
    {
        var layer = new Linear(new ParameterSet(1, "test"), "layer", 5, 3);
        Parameter[] parameters = [layer.Weight, layer.Bias];
        var ours = new Adam(parameters, learningRate: 0.01, weightDecay: 0.5);
        TorchRuntime.Ensure();
        using DisposeScope scope = NewDisposeScope();
        TorchSharp.Modules.Parameter[] dense = [.. parameters.Select(parameter => nn.Parameter(tensor(parameter.Values.ToArray())))];
        optim.Optimizer[] stock = [optim.AdamW([dense[0]], lr: 0.01, weight_decay: 0.5), optim.Adam([dense[1]], lr: 0.01)];

        var random = new SeededRandom(1, "test");
        for (int step = 0; step < 100; step++)
        {
            foreach ((int index, Parameter parameter) in parameters.Index())
            {
                float[] gradient = [.. parameter.Values.Select(_ => (float)random.NextGaussian())];
                parameter.AddGradient(gradient);
                dense[index].grad = tensor(gradient);
                stock[index].step();
            }

            ours.Step();
        }

        Close.Equal([.. dense.SelectMany(parameter => parameter.data<float>())], [.. parameters.SelectMany(parameter => parameter.Values)]);
    }

    [Fact]
    public void The_average_is_a_plain_mean_at_first_and_then_a_moving_one()
    {
        const int Horizon = 4;
        Parameter weight = new ParameterSet(1, "test").Filled("weight", 0, 1);
        var optimiser = new Adam([weight], learningRate: 0.1);
        var average = new WeightAverage([weight], Horizon);

        double expected = 0;
        for (int step = 1; step <= 10; step++)
        {
            weight.AddGradient([-1]);
            optimiser.Step();
            average.AfterStep(optimiser);
            expected += ((0.1 * step) - expected) / Math.Min(step, Horizon);

            average.Show(average: true, optimiser);
            Assert.Equal(expected, weight.Values[0], 1e-5);
            average.Show(average: false, optimiser);
            Assert.Equal(0.1 * step, weight.Values[0], 1e-5);
        }
    }

    /// <summary>Adam's epsilon is 1e-8, and decides the size of a step where gradients are as small.</summary>
    [Theory]
    [InlineData(1e-9)]
    [InlineData(1e-8)]
    [InlineData(1e-7)]
    public void Near_epsilon_rows_that_get_every_step_equal_stock_Adam(double size) =>
        Assert.InRange(Departure(size, stepsApart: 1), 0, 1e-5);

    /// <summary>
    /// A row's drift over the steps that it skips takes the epsilon of the first of them. With a gradient every 20 steps,
    /// the distance moved differs by up to 23% for gradients of 1e-9, 15% at 1e-8, 4.6% at 1e-7, 0.6% at 1e-6 and 0.007% at 1e-4.
    /// </summary>
    [Theory]
    [InlineData(1e-9, 0.25)]
    [InlineData(1e-8, 0.17)]
    [InlineData(1e-7, 0.05)]
    [InlineData(1e-6, 0.007)]
    [InlineData(1e-4, 0.0001)]
    public void Near_epsilon_rows_that_skip_steps_depart_from_stock_Adam_by_a_bounded_share(double size, double share) =>
        Assert.InRange(Departure(size, stepsApart: 20), 0, share);

    /// <returns>The largest difference from stock Adam, as a share of how far stock Adam moved that value.</returns>
    private static double Departure(double size, int stepsApart)
    {
        const int Rows = 20;
        const int Width = 19;
        var random = new SeededRandom(1, "test");
        var embedding = new Embedding(new ParameterSet(1, "test"), "table", Rows, Width);
        var ours = new Adam([embedding.Table], learningRate: 0.01);
        float[] start = embedding.Folded();
        TorchRuntime.Ensure();
        using DisposeScope scope = NewDisposeScope();
        TorchSharp.Modules.Parameter dense = nn.Parameter(tensor(start.ToArray()));
        var stock = optim.Adam([dense], lr: 0.01);

        for (int step = 0; step < 100; step++)
        {
            float[] gradients = new float[Rows * Width];
            for (int row = step % stepsApart; row < Rows; row += stepsApart)
            {
                Span<float> ofRow = gradients.AsSpan(row * Width, Width);
                foreach (ref float gradient in ofRow)
                {
                    gradient = (float)(size * (random.NextDouble() + 0.5));
                }

                embedding.AddGradients([row], ofRow);
            }

            dense.grad = tensor(gradients);
            stock.step();
            ours.Step();
        }

        ours.CatchUpAll();
        float[] expected = [.. dense.data<float>()];
        return embedding.Folded().Select((value, index) => Math.Abs((value - expected[index]) / (expected[index] - start[index]))).Max();
    }
}
