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
}
