using SplitBst.Core.Bundles;
using SplitBst.Core.Features;
using SplitBst.Core.Features.Codecs;
using SplitBst.Core.Jobs;
using SplitBst.Core.Privacy;
using SplitBst.Core.Randomness;
using SplitBst.Training.Model;
using SplitBst.Training.Torch;
using TorchSharp;

namespace SplitBst.Tests.Training.Torch;

public sealed class DeviceTests
{
    /// <summary>libtorch's meta device has shapes but no data, so it shows without a GPU where each tensor of a pass lives.</summary>
    [Fact]
    public void No_tensor_of_a_pass_stays_behind_on_the_CPU()
    {
        var encoder = new FeatureEncoder(
            [
                new("item", FeatureType.Category, 4) { Target = true },
                new("tags", FeatureType.Categories, 4) { Length = 2 },
                new("history", FeatureType.Sequence, 4) { Length = 2 },
                new("price", FeatureType.Number, 4) { Length = 2, Along = "history" },
            ],
            feature => feature.IsScaled ? new NumberCodec(false, null) : new Vocabulary(["a"])
        );
        var batch = new FeatureBatch(encoder, 1);
        batch.Add([2, 0, 2, 2, 2, 0, 0]);
        var parameters = new ParameterSet(1, "test");
        var model = new BaseModel(
            parameters,
            encoder,
            ModelKind.BstPlus,
            new TransformerSettings(),
            protection: new FeatureProtection(Bottleneck: 3)
        );
        var fuse = new FuseModel(parameters, model.Width, [new PartnerInfo("bob", 2)], new FuseSettings());
        using var pass = new MetaPass(batch) { Device = DeviceType.META };

        torch.Tensor logits = fuse.Forward(pass, model.Forward(pass), [(pass.Input([1, 2], [1, 2], _ => { }), pass.Input([1], [1]))]);

        Assert.Equal([1], logits.shape);
        Assert.InRange(pass.Tensors.Count(tensor => tensor.device_type == DeviceType.META), 100, 1000);
        Assert.All(pass.Tensors, tensor => Assert.Equal(DeviceType.META, tensor.device_type));
    }

    [Theory]
    [InlineData("train job.yaml --out other")]
    [InlineData($"predict model {Shop.DataArguments} --out scores.csv")]
    public async Task Without_CUDA_auto_says_so_and_cuda_is_refused(string commandLine)
    {
        using var shop = new Shop(rows: 300);
        shop.Train();

        Assert.Contains("running on the CPU", (await shop.RunAsync(commandLine)).Succeeded().Errors);
        (await shop.RunAsync($"{commandLine} --device cuda")).IsUserMistake("--device cuda", "Accelerator=cuda");
    }

    /// <summary>libtorch lacks two operations on the meta device, so others take the same tensors.</summary>
    private sealed class MetaPass(FeatureBatch batch) : TorchPass(new SeededRandom(1, "test"), batch)
    {
        public override torch.Tensor Normalize(torch.Tensor input, torch.Tensor gain, torch.Tensor bias) =>
            Add(Multiply(input, gain), bias);

        public override torch.Tensor Relu(torch.Tensor input) => Sigmoid(input);
    }
}
