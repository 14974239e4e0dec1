using System.Numerics;
using SplitBst.Core;
using SplitBst.Core.Jobs;
using SplitBst.Core.Storage;
using SplitBst.Core.Text;
using SplitBst.Training.Model;

namespace SplitBst.Training.Parties;

/// <summary>Refuses a model that could not be exported, or trained in this machine's memory, before any of it is allocated.</summary>
internal static class ModelLimits
{
    /// <summary>A protobuf message holds under 2 GiB, and the graph's nodes need a little of that.</summary>
    private const long LargestGraph = 2_100_000_000;

    /// <summary>Values, gradient, Adam's two moments, the best epoch's copy, and three copies while exporting.</summary>
    private const int CopiesOfWeights = 8;

    /// <param name="job">The settings.</param>
    /// <param name="model">Its name in a message.</param>
    /// <param name="parameters">All that it trains.</param>
    /// <param name="pass">After the model's forward pass on one row.</param>
    public static void Require(Job job, string model, IReadOnlyList<Parameter> parameters, ShapePass pass)
    {
        long graph = sizeof(float) * Math.Max(pass.ExportedValues, parameters.Sum(parameter => parameter.Size));
        string largest = Wording.List(
            parameters.OrderByDescending(parameter => parameter.Size).Take(2).Select(parameter => parameter.Name)
        );
        string smallerWeights = $"The largest weights are {largest}. Lower their dim or width, raise min_count, or use fewer hash_buckets.";
        if (graph > LargestGraph)
        {
            throw new InputException(
                $"{model} would export as {MemoryLimit.Spell(graph)}, and an ONNX graph holds at most {MemoryLimit.Spell(LargestGraph)}. {smallerWeights}"
            );
        }

        long weights = CopiesOfWeights * sizeof(float) * parameters.Sum(parameter => parameter.Size);
        long activations = ActivationBytes(job, pass);
        string smallerPass =
            "Shorten the histories ('length', whose square counts), or lower transformer.heads, transformer.layers or training.batch_size.";
        MemoryLimit.Require(weights + activations, $"Training {model}", weights > activations ? smallerWeights : smallerPass);
        if (LargestBlock(pass) > Array.MaxLength / (2L * Vector<float>.Count))
        {
            throw new InputException(
                $"A history of {model} has {Wording.Count(LargestBlock(pass))} activations for each row, which is more than can be trained. {smallerPass}"
            );
        }
    }

    private static long LargestBlock(ShapePass pass) => pass.BlockActivations.DefaultIfEmpty().Max();

    /// <summary>A batch keeps its activations and their gradients. A fused block does so for one SIMD vector of rows on each core.</summary>
    private static long ActivationBytes(Job job, ShapePass pass)
    {
        long rows = (long)job.Training.BatchSize * job.Link.Pipeline;
        long blockRows = job.Device == ComputeDevice.Cuda ? 0 : Vector<float>.Count * (Math.Min(Environment.ProcessorCount, 8) + 1L);
        return 2 * sizeof(float) * ((rows * (pass.Activations - pass.BlockActivations.Sum())) + (blockRows * LargestBlock(pass)));
    }
}
