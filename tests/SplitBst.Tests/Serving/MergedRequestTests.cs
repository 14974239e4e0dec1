namespace SplitBst.Tests.Serving;

public sealed class MergedRequestTests
{
    /// <summary>Under the second setting bob refuses every merged call.</summary>
    [Theory]
    [InlineData("")]
    [InlineData("--max-rows 1")]
    public async Task Requests_that_come_together_each_get_their_own_answer(string bobsSettings)
    {
        using var deployment = new Deployment();
        Service alice = await deployment.AliceAsync((await deployment.BobAsync(bobsSettings)).Address);
        const int Together = 50;

        List<Reply> replies = [];
        foreach (Dictionary<string, object>[] rows in deployment.Shop.TestRows().Chunk(Together))
        {
            replies.AddRange(await Task.WhenAll(rows.Select(row => Web.PostAsync(alice.Predict, new { rows = new[] { row } }))));
        }

        Close.Equal(deployment.Shop.Scores(), [.. replies.Select(reply => Assert.Single(reply.Scores))], tolerance: 1e-6);
        Assert.Equal(
            deployment.Shop.Predict().Select(prediction => prediction.UnknownFeatures.Count),
            replies.Select(reply => reply.Json["predictions"]![0]!["unknown_features"]!.AsArray().Count)
        );
    }
}
