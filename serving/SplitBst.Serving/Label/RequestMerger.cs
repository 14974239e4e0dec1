using SplitBst.Core.Events;
using SplitBst.Core.Features;
using SplitBst.Serving.Scoring;

namespace SplitBst.Serving.Label;

/// <param name="Model">Of the run that is to answer.</param>
/// <param name="Batch">The label party's rows.</param>
/// <param name="Keys">For each partner, each row's key.</param>
internal sealed record Rows(PartyModel Model, FeatureBatch Batch, Lookup[][] Keys);

/// <param name="Answers">One from each partner.</param>
/// <param name="Predictions">One for each row, with the absent vector of any partner that failed.</param>
internal sealed record Computed(PartnerAnswer[] Answers, Prediction[] Predictions)
{
    /// <summary>Of a recommendation: the item of each prediction.</summary>
    public string[]? Items { get; init; }
}

/// <summary>
/// Scores the one-row requests that arrive together as one batch, with one call to each partner. It never waits for
/// more: a batch is whatever came while the thread pool worked through what was ahead of it.
/// </summary>
internal sealed class RequestMerger(Func<Rows, Task<Computed>> compute, int mostRows) : IThreadPoolWorkItem
{
    private readonly Lock _gate = new();
    private List<Waiting> _waiting = [];

    public Task<Computed> ComputeAsync(Rows oneRow)
    {
        var request = new Waiting(oneRow);
        lock (_gate)
        {
            _waiting.Add(request);
            if (_waiting.Count > 1)
            {
                return request.Task;
            }
        }

        ThreadPool.UnsafeQueueUserWorkItem(this, preferLocal: false);
        return request.Task;
    }

    void IThreadPoolWorkItem.Execute()
    {
        List<Waiting> taken;
        lock (_gate)
        {
            (taken, _waiting) = (_waiting, []);
        }

        foreach (Waiting[] together in taken.GroupBy(request => request.Rows.Model).SelectMany(ofRun => ofRun.Chunk(mostRows)))
        {
            _ = AnswerAsync(together);
        }
    }

    private static Rows Merge(Waiting[] requests)
    {
        Rows first = requests[0].Rows;
        var batch = new FeatureBatch(first.Model.Encoder, requests.Length);
        Array.ForEach(requests, request => batch.AddFirstOf(request.Rows.Batch));
        return first with
        {
            Batch = batch,
            Keys = [.. first.Keys.Select((_, partner) => Array.ConvertAll(requests, request => request.Rows.Keys[partner][0]))],
        };
    }

    /// <summary>Any other failure than an objection to the keys would meet each part again, and add to the partner's load.</summary>
    private static bool IsWorthSplitting(PartnerAnswer[] answers) =>
        Array.Exists(answers, answer => answer.ObjectsToKeys)
        && Array.TrueForAll(answers, answer => answer.ObjectsToKeys || answer.Reply is not null);

    private async Task AnswerAsync(Waiting[] requests)
    {
        try
        {
            Computed all = await compute(requests is [Waiting only] ? only.Rows : Merge(requests));

            // Halving finds one bad row, or a size that fits, in few calls.
            if (requests.Length > 1 && IsWorthSplitting(all.Answers))
            {
                int half = requests.Length / 2;
                await Task.WhenAll(AnswerAsync(requests[..half]), AnswerAsync(requests[half..]));
                return;
            }

            for (int row = 0; row < requests.Length; row++)
            {
                requests[row].SetResult(all with { Predictions = [all.Predictions[row]] });
            }
        }
        catch (Exception error)
        {
            Array.ForEach(requests, request => request.TrySetException(error));
        }
    }

    private sealed class Waiting(Rows rows) : TaskCompletionSource<Computed>(TaskCreationOptions.RunContinuationsAsynchronously)
    {
        public Rows Rows => rows;
    }
}
