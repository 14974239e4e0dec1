using SplitBst.Core.Bundles;

namespace SplitBst.Tests.Core.Bundles;

public sealed class ModelFolderTests : IDisposable
{
    private readonly Shop _shop = new(rows: 500);

    [Fact]
    public void A_crash_while_bundles_move_into_place_shows_the_new_run_whole()
    {
        _shop.Train();
        _shop.Train("newer", "training.seed=2");

        // As a crash leaves it: alice has moved, and bob's old bundle is still in place.
        Scratch.CopyFolder(_shop.Folder["newer/alice"], _shop.Folder["model/alice"]);
        Scratch.CopyFolder(_shop.Folder["newer/bob"], _shop.Folder["model/.work/incoming-alice/bob"]);

        Assert.Equal(_shop.Scores("newer"), _shop.Scores());
        new ModelFolder(_shop.Folder["model"], ["alice", "bob"]).Dispose();
        Assert.Equal(File.ReadAllBytes(_shop.Folder["newer/bob/base.onnx"]), File.ReadAllBytes(_shop.Folder["model/bob/base.onnx"]));
    }

    [Fact]
    public void Files_beside_a_bundle_survive_the_next_run()
    {
        _shop.Train();
        _shop.Folder.Write("model/bob/notes.txt", "keep");

        _shop.Train();

        Assert.Equal("keep", File.ReadAllText(_shop.Folder["model/bob/notes.txt"]));
    }

    [Fact]
    public void A_folder_of_data_is_never_replaced() =>
        Assert.Contains("is not a bundle", Assert.Throws<InputException>(() => _shop.Train(".")).Message);

    [Fact]
    public void Two_runs_cannot_write_one_folder()
    {
        using var first = new ModelFolder(_shop.Folder["model"], ["bob"]);

        Assert.Contains("another run", Assert.Throws<InputException>(() => _shop.Train()).Message);
    }

    [Theory]
    [InlineData("bob/manifest.json", "\"format_version\": 1", "\"format_version\": 99", "Upgrade SplitBst")]
    [InlineData("bob/manifest.json", "\"party\"", "\"", "damaged")]
    [InlineData("alice/manifest.json", "\"length\": 4", "\"length\": 5", "does not fit")]
    [InlineData("alice/vocabularies.json", "item-1", "item-0", "SHA-256")]
    public void A_changed_bundle_is_refused(string file, string before, string after, string mention)
    {
        _shop.Train();
        _shop.Folder.Edit($"model/{file}", text => text.Replace(before, after));

        Assert.Contains(mention, Assert.Throws<InputException>(() => _shop.Predict()).Message);
    }

    public void Dispose() => _shop.Dispose();

    [Fact]
    public async Task A_party_is_found_while_another_commits_in_the_same_folder()
    {
        using var folder = new Scratch();
        string incoming = folder["model/.work/incoming-carol"];
        var commits = Task.Run(
            () =>
            {
                for (int commit = 0; commit < 2000; commit++)
                {
                    Directory.CreateDirectory(incoming).Delete();
                }
            },
            TestContext.Current.CancellationToken
        );

        do
        {
            Assert.Equal(folder["model/bob"], ModelFolder.Locate(folder["model/bob"]));
        } while (!commits.IsCompleted);

        await commits;
    }
}
