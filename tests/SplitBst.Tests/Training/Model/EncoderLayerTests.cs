using SplitBst.Core.Jobs;
using SplitBst.Core.Randomness;
using SplitBst.Training.Model;
using SplitBst.Training.Torch;
using TorchSharp;
using static TorchSharp.torch;

namespace SplitBst.Tests.Training.Model;

public sealed class EncoderLayerTests
{
    private static readonly (string Ours, string Stock)[] Blocks =
    [
        ("merge", "self_attn.out_proj"),
        ("widen", "linear1"),
        ("narrow", "linear2"),
        ("attention_norm", "norm1"),
        ("output_norm", "norm2"),
    ];

    private static readonly string[] Projections = ["query", "key", "value"];

    [Theory]
    [InlineData(9, 3, 9, 4, 5)]
    [InlineData(16, 2, 40, 7, 37)]
    public void It_equals_the_stock_layer_in_outputs_and_gradients(int width, int heads, int feedForward, int length, int batch)
    {
        var random = new SeededRandom(1, "test");
        var parameters = new ParameterSet(1, "test");
        var layer = new EncoderLayer(
            parameters,
            "layer",
            length,
            width,
            new TransformerSettings
            {
                Heads = heads,
                FeedForward = feedForward,
                Dropout = 0,
            }
        );
        Array.ForEach([.. parameters.All], parameter => Draw(parameter.Values.Count, 0.4).CopyTo(parameter.Values.AsSpan()));
        float[] input = Draw(batch * length * width, 1),
            outputGradient = Draw(input.Length, 0.1),
            inputGradient = [];
        bool[] isPadded = [.. Enumerable.Range(0, batch * length).Select(at => at % length < at / length % length)];

        using var pass = new TorchPass(random);
        Tensor ours = layer.Forward(
            pass,
            pass.Input(input, [batch, length, width], gradient => inputGradient = gradient.ToArray()),
            pass.Input([.. isPadded.Select(padded => padded ? -1e9f : 0)], [batch, length])
        );
        pass.Backward(ours, outputGradient);

        using DisposeScope scope = NewDisposeScope();
        var stock = nn.TransformerEncoderLayer(width, heads, feedForward, dropout: 0);
        Dictionary<string, Tensor> weights = InStockLayout(parameters, parameter => [.. parameter.Values]),
            gradients = InStockLayout(parameters, parameter => [.. parameter.Gradient]);
        stock.load_state_dict(weights);
        Tensor source = tensor(input, [batch, length, width], requires_grad: true);
        Tensor expected = stock.call(source.transpose(0, 1), null, tensor(isPadded, [batch, length])).transpose(0, 1);
        expected.backward([tensor(outputGradient, [batch, length, width])]);

        Close.Equal(Values(expected), pass.Read(ours));
        Close.Equal(Values(source.grad!), inputGradient);
        Assert.Equal(12, stock.named_parameters().Count());
        Assert.All(stock.named_parameters(), named => Close.Equal(Values(named.parameter.grad!), Values(gradients[named.name])));

        float[] Draw(int count, double deviation) =>
            [.. Enumerable.Range(0, count).Select(_ => (float)(random.NextGaussian() * deviation))];
    }

    private static float[] Values(Tensor values) => [.. values.detach().contiguous().data<float>()];

    private static Dictionary<string, Tensor> InStockLayout(ParameterSet parameters, Func<Parameter, float[]> select)
    {
        Dictionary<string, Tensor> stock = [];
        foreach (string kind in new[] { "weight", "bias" })
        {
            stock[$"self_attn.in_proj_{kind}"] = cat([.. Projections.Select(name => Of(name, kind))]);
            Array.ForEach(Blocks, block => stock[$"{block.Stock}.{kind}"] = Of(block.Ours, kind));
        }

        return stock;

        Tensor Of(string block, string kind)
        {
            Parameter parameter = parameters.All.Single(candidate => candidate.Name == $"layer.{block}.{kind}");
            return tensor(select(parameter), parameter.Shape).t();
        }
    }
}
