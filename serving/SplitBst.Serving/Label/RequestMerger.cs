using SplitBst.Core.Features;
using SplitBst.Serving.Scoring;

namespace SplitBst.Serving.Label;

/// <param name="Model">Of the run that is to answer.</param>
/// <param name="Batch">The label party's rows.</param>
/// <param name="Keys">For each partner, each row's key.</param>
internal sealed record Rows(PartyModel Model, FeatureBatch Batch, string[][] Keys);

/// <param name="Answers">One from each partner.</param>
/// <param name="Predictions">One for each row, with the absent vector of any partner that failed.</param>
internal sealed record Computed(PartnerAnswer[] Answers, Prediction[] Predictions);

/// <summary>
/// Scores the one-row requests that arrive together as one batch, with one call to each partner. It never waits for
/// more: a batch is whatever came while the thread pool worked through what was ahead of it.
/// </summary>
internal sealed class RequestMerger(Func<Rows, Task<Computed>> compute) : IThreadPoolWorkItem
{
    private const int MostRows = 64;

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

        foreach (Waiting[] together in taken.GroupBy(request => request.Rows.Model).SelectMany(ofRun => ofRun.Chunk(MostRows)))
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

    private async Task AnswerAsync(Waiting[] requests)
    {
        try
        {
            Computed all = await compute(requests is [Waiting only] ? only.Rows : Merge(requests));

            // A partner may refuse for one row's sake, or for the size of the batch, and the others must not suffer for it.
            if (requests.Length > 1 && Array.Exists(all.Answers, answer => answer.IsRefusal))
            {
                await Task.WhenAll(requests.Select(request => AnswerAsync([request])));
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
