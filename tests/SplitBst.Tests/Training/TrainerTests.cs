using System.Text;
using SplitBst.Core.Evaluation;
using SplitBst.Core.Jobs;
using SplitBst.Core.Randomness;
using SplitBst.Serving.Batch;
using SplitBst.Serving.Scoring;
using SplitBst.Training;
using TorchSharp;

namespace SplitBst.Tests.Training;

public sealed class TrainerTests
{
    [Fact]
    public void Removing_bob_or_scrambling_the_history_lowers_AUC()
    {
        using var shop = new Shop(rows: 20_000);
        Metrics whole = shop.Train().Test!;

        var random = new SeededRandom(1, "scramble");
        shop.Folder.Edit("alice/test.csv", text =>
            string.Join('"', text.Split('"').Select((part, index) => index % 2 == 0 ? part : Scramble(part)))
        );
        using var scorer = new BatchScorer(shop.Folder["model"]);
        double scrambled = scorer.Evaluate(shop.TestFiles).Auc;

        using var alone = new Shop(rows: 20_000);
        alone.Folder.Edit("job.yaml", text =>
            text[..text.IndexOf("  bob:", StringComparison.Ordinal)] + text[text.IndexOf("training:", StringComparison.Ordinal)..]
        );

        Assert.InRange(whole.LogLoss, 0, 0.6); // A constant guess gives 0.69.
        Assert.InRange(scrambled, 0.5, whole.Auc - 0.03);
        Assert.InRange(alone.Train().Test!.Auc, 0.5, whole.Auc - 0.03);

        string Scramble(string history)
        {
            string[] items = history.Split(',');
            random.Shuffle<string>(items);
            return string.Join(',', items);
        }
    }

    [Fact]
    public void A_seed_repeats_a_run_exactly()
    {
        using var shop = new Shop();
        shop.Train();
        shop.Train("again");
        shop.Train("other", "training.seed=7");

        Assert.All(["alice/base.onnx", "alice/fuse.onnx", "bob/base.onnx"], file =>
            Assert.Equal(File.ReadAllBytes(shop.Folder[$"model/{file}"]), File.ReadAllBytes(shop.Folder[$"again/{file}"]))
        );
        Assert.NotEqual(shop.Scores(), shop.Scores("other"));
    }

    [Fact]
    public void Early_stopping_exports_the_best_epoch_and_validation_rows_never_train()
    {
        using var shop = new Shop(rows: 600);
        string[] overfit =
        [
            "training.epochs=25",
            "parties.alice.features.customer_id={type: category, min_count: 1}",
            "training.validation_fraction=0.3",
        ];

        TrainingResult stopped = shop.Train("model", [.. overfit, "training.patience=3"]),
            full = shop.Train("full", [.. overfit, "training.patience=0"]);

        Assert.Equal(stopped.ExportedEpoch + 3, stopped.Epochs.Count);
        Assert.Equal(stopped.Epochs.Max(epoch => epoch.Validation!.Auc), stopped.Validation!.Auc);
        using var scorer = new BatchScorer(shop.Folder["model"]);
        Assert.Equal(stopped.Test!.LogLoss, scorer.Evaluate(shop.TestFiles).LogLoss, 1e-6);
        Assert.Equal((25, 336, 144), (full.ExportedEpoch, full.Train.Rows, full.Validation!.Rows));
        Assert.InRange(full.Validation.Auc, 0, full.Train.Auc - 0.1);
    }

    [Fact]
    public void Unseen_ids_and_keys_are_scored_and_flagged()
    {
        using var shop = new Shop();
        shop.Train();
        shop.Folder.Edit("bob/customers.csv", text => text + "visitor,tourists,plan-basic\n");
        shop.Folder.Write("alice/test.csv", "customer_id,item_id,viewed_item_ids\nnobody,item-1,\nvisitor,gadget,\"item-1,gizmo\"\n");

        Prediction[] predictions = shop.Predict();

        Assert.All(predictions, prediction => Assert.InRange(prediction.Score, 0.01, 0.99));
        Assert.Equal(["bob"], predictions[0].MissingParties);
        Assert.Equal(["customer_id", "item_id", "viewed_item_ids", "bob.*"], predictions[1].UnknownFeatures);
    }

    [Fact]
    public void The_unknown_row_is_trained_by_id_dropout()
    {
        using var shop = new Shop();
        string[] noRareIds = ["training.epochs=1", "training.learning_rate=0.03"];

        Assert.Equal(UnknownSegment("training.id_dropout=0", "training.epochs=2"), UnknownSegment("training.id_dropout=0"));
        Assert.NotEqual(UnknownSegment("training.id_dropout=0"), UnknownSegment("training.id_dropout=0.05"));

        byte[] UnknownSegment(params string[] overrides)
        {
            shop.Train("model", [.. noRareIds, .. overrides]);
            return Onnx
                .ModelProto.Parser.ParseFrom(File.ReadAllBytes(shop.Folder["model/bob/base.onnx"]))
                .Graph.Initializer[0]
                .RawData.ToByteArray()[16..32];
        }
    }

    [Fact]
    public void No_value_of_bobs_is_in_alices_bundle()
    {
        using var shop = new Shop();
        shop.Folder.Edit("bob/customers.csv", text => text + "only-bob-knows,students,plan-basic\n");
        shop.Train();
        string[] secrets = ["segment", "students", "families", "commuters", "retirees", "plan-basic", "plan-premium"];

        Assert.All(secrets, secret => Assert.Contains(secret, Everything("bob")));
        Assert.All([.. secrets, "only-bob-knows", "customers.csv"], secret => Assert.DoesNotContain(secret, Everything("alice")));

        string Everything(string party) =>
            string.Concat(Directory.GetFiles(shop.Folder[$"model/{party}"]).Select(file => File.ReadAllText(file, Encoding.Latin1)));
    }

    [Fact]
    public void A_diverging_or_cancelled_run_leaves_the_earlier_model_whole()
    {
        using var shop = new Shop();
        shop.Train();
        float[] before = shop.Scores();
        using var stop = new CancellationTokenSource();

        Assert.Contains(
            "Lower training.learning_rate",
            Assert.Throws<InputException>(() => shop.Train("model", "training.learning_rate=1e30")).Message
        );
        Assert.ThrowsAny<OperationCanceledException>(() =>
            Trainer.Train(
                shop.Job("training.seed=2"),
                shop.Folder["model"],
                new TrainingOptions { Progress = _ => stop.Cancel() },
                stop.Token
            )
        );

        Assert.Equal(before, shop.Scores());
    }

    [Fact]
    public void Training_frees_every_tensor()
    {
        using var shop = new Shop();
        List<long> alive = [];

        Trainer.Train(
            shop.Job(),
            shop.Folder["model"],
            new TrainingOptions { Progress = _ => alive.Add(DisposeScopeManager.Statistics.TensorStatistics.ThreadTotalLiveCount) },
            TestContext.Current.CancellationToken
        );

        Assert.InRange(alive.Count, 20, 100);
        Assert.Equal(alive[0], alive[^1]);
    }

    [Fact]
    public void The_example_job_reads_files_as_the_SplitRec_tutorial_writes_them()
    {
        using var folder = new Scratch();
        File.Copy(Path.Combine(Needs.Repository, "models", "splitrec-tutorial.yaml"), folder["job.yaml"]);
        foreach (string split in new[] { "train", "test" })
        {
            folder.Write(
                $"{split}_data_alice.csv",
                "user_id|sequence_movie_ids|target_movie_id|label\n"
                    + string.Concat(
                        Enumerable.Range(0, 200).Select(row => $"{row % 9}|{1 + (row % 7)},4,0,0|{1 + (row % 5)}|{1 + (row % 5)}.0\n")
                    )
            );
            folder.Write(
                $"{split}_data_bob.csv",
                "gender|age_group|occupation\n" + string.Concat(Enumerable.Range(0, 200).Select(row => $"{row % 2}|{row % 7}|0\n"))
            );
        }

        foreach ((string model, int width) in new[] { ("bst", 77), ("bst-plus", 50) })
        {
            TrainingResult result = Trainer.Train(
                Job.Load(folder["job.yaml"], $"model={model}", "training.epochs=10"),
                folder["model"],
                cancellation: TestContext.Current.CancellationToken
            );

            var manifest = SplitBst.Core.Bundles.Bundle.Open(folder["model/alice"]).Manifest;
            Assert.Equal(width, manifest.CutWidth + manifest.Partners[0].CutWidth);
            Assert.InRange(result.Test!.Auc, 0.99, 1);
        }
    }
}
