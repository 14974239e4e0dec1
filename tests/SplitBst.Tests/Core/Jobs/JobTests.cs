using SplitBst.Core.Jobs;

namespace SplitBst.Tests.Core.Jobs;

public sealed class JobTests : IDisposable
{
    private const string Minimal = """
        parties:
          alice:
            data: { train: a.csv }
            label: { column: y }
            features:
              item: { type: category, target: true }
              history: { type: sequence, length: 4, shares: item }
          bob:
            data: b.csv
            key: user
            features:
              region: { type: category }
        """;

    private readonly Scratch _folder = new();

    [Fact]
    public void Paths_are_relative_to_the_job_file_and_widths_suit_the_heads()
    {
        Job job = Load(Minimal, "transformer.heads=3");

        Assert.Equal(_folder["jobs/a.csv"], job.LabelParty.Data.Train);
        Assert.Equal([18, 18], job.LabelParty.Features.Select(feature => feature.Dim));
    }

    [Fact]
    public void Every_mistake_is_reported_at_once_with_its_line()
    {
        string text =
            Minimal.Replace("length: 4, shares: item", "length: four, shares: iten").Replace("    key:", "    kye:")
            + "\ntraining: { epoch: 2 }\nmodel: transformer";

        string message = Assert.Throws<InputException>(() => Load(text)).Message;

        Assert.Matches(@"line 7, column \d+: parties.alice.features.history.length is 'four'", message);
        Assert.Matches("line 7, .*'iten'.*Did you mean 'item'", message);
        Assert.Matches("line 10, .*Did you mean 'key'", message);
        Assert.Matches("line 13, .*Did you mean 'epochs'", message);
        Assert.Matches("line 14, .*Choose from 'bst', 'bst-plus'", message);
    }

    [Fact]
    public void Overrides_reach_any_setting()
    {
        Job job = Load(Minimal, "fuse.hidden=[8, 4]", "parties.bob.features.region.dim=3", "model=bst", "training.shuffle=false");

        Assert.Equal([8, 4], job.Fuse.Hidden);
        Assert.Equal((3, ModelKind.Bst, false), (job.Partners.Single().Features[0].Dim, job.Model, job.Training.Shuffle));
    }

    [Theory]
    [InlineData("training.epocs=1", "The override training.epocs=1: 'training.epocs' is not a setting. Did you mean 'epochs'?")]
    [InlineData("training.epochs", "setting=value")]
    [InlineData("training.learning_rate=0,01", "a number above 0")]
    [InlineData("parties.alice.label=", "has no label party")]
    [InlineData("parties.alice.label=", "if this is a partner's own file")]
    [InlineData("parties.bob.label=y", "Keep 'label' at one party")]
    [InlineData("parties.bob.features={}", "needs at least one feature")]
    [InlineData("parties.bob.data={train: a, test: b}", "has one table")]
    [InlineData("parties.alice.features.y.type=category", "is the label column")]
    [InlineData("parties.alice.features.other={type: category, target: true}", "second target")]
    [InlineData("parties.alice.features.history.dim=4", "shared table")]
    [InlineData("parties.b/c.key=user", "folder name")]
    public void A_bad_override_is_named(string assignment, string mention) =>
        Assert.Contains(mention, Assert.Throws<InputException>(() => Load(Minimal, assignment)).Message);

    [Fact]
    public void Heads_must_divide_a_sequence() =>
        Assert.Contains(
            "3 heads do not divide",
            Assert.Throws<InputException>(() => Load(Minimal, "transformer.heads=3", "parties.alice.features.item.dim=8")).Message
        );

    [Theory]
    [InlineData("", "not a job file")]
    [InlineData("name: a\nname: b", "line 2")]
    [InlineData("parties: [a\nname: b", "not valid YAML")]
    [InlineData("parties:\n\talice: {}", "line 2")]
    public void Broken_YAML_is_a_user_mistake(string text, string mention) =>
        Assert.Contains(mention, Assert.Throws<InputException>(() => Load(text)).Message);

    [Fact]
    public void Deep_nesting_is_refused() =>
        Assert.Contains(
            "levels deep",
            Assert.Throws<InputException>(() => Load("a: " + new string('[', 500) + new string(']', 500))).Message
        );

    public void Dispose() => _folder.Dispose();

    private Job Load(string text, params string[] overrides) => Job.Load(_folder.Write("jobs/job.yaml", text), overrides);
}
