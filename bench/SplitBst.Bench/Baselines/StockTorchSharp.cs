using System.Diagnostics;
using SplitBst.Training.Torch;
using TorchSharp;
using static TorchSharp.torch;

namespace SplitBst.Bench.Baselines;

/// <summary>The tutorial's <c>bst-plus</c> in stock TorchSharp modules with stock Adam, unsplit, with the data already in tensors.</summary>
internal static class StockTorchSharp
{
    private const int Batch = 128,
        Length = 4,
        Width = 9,
        Movies = 3700;

    public static double RowsPerSecond(int users, int steps)
    {
        TorchRuntime.Ensure();
        using DisposeScope all = NewDisposeScope();
        TorchSharp.Modules.Embedding userTable = nn.Embedding(users, 8),
            movieTable = nn.Embedding(Movies, Width),
            positions = nn.Embedding(Length, Width);
        TorchSharp.Modules.Embedding[] profile = [nn.Embedding(4, 8), nn.Embedding(9, 8), nn.Embedding(23, 8)];
        var encoder = nn.TransformerEncoderLayer(Width, 3, Width, 0.2);
        var attention = nn.Sequential(nn.Linear(4 * Width, 16), nn.Sigmoid(), nn.Linear(16, 1));
        var fuse = nn.Sequential(nn.Linear(50, 64), nn.ReLU(), nn.Linear(64, 1));
        var adam = optim.Adam(
            ((nn.Module[])[userTable, movieTable, positions, encoder, attention, fuse, .. profile]).SelectMany(module =>
                module.parameters()
            ),
            0.003
        );
        Tensor user = randint(users, [Batch]),
            target = randint(1, Movies, [Batch]),
            history = randint(1, Movies, [Batch, Length]),
            group = randint(4, [Batch]),
            labels = randint(2, [Batch]).@float();
        Tensor padded = zeros([Batch, Length], ScalarType.Bool);

        // TorchSharp's temporary scalars can be finalised while in use, so no collection may run during the steps.
        GC.TryStartNoGCRegion(200 << 20);
        var clock = new Stopwatch();
        for (int step = -steps / 4; step < steps; step++)
        {
            (step == 0 ? clock : null)?.Start();
            using DisposeScope scope = NewDisposeScope();
            Tensor query = movieTable.call(target),
                keys = encoder.call((movieTable.call(history) + positions.weight!).transpose(0, 1), null, padded).transpose(0, 1);
            Tensor queries = query.unsqueeze(1).expand_as(keys),
                scores = attention.call(cat([queries, keys, queries - keys, queries * keys], -1)).squeeze(-1);
            Tensor pooled = scores.masked_fill(padded, -1e9).softmax(-1).unsqueeze(1).matmul(keys).squeeze(1);
            Tensor logits = fuse.call(cat([userTable.call(user), query, pooled, .. profile.Select(table => table.call(group))], -1))
                .squeeze(-1);
            adam.zero_grad();
            nn.functional.binary_cross_entropy_with_logits(logits, labels).backward();
            adam.step();
        }

        clock.Stop();
        GC.EndNoGCRegion();
        return Batch * steps / clock.Elapsed.TotalSeconds;
    }
}
