using Grpc.Core;
using SplitBst.Training.Transport.Wire;

namespace SplitBst.Training.Transport;

/// <summary>Stands in for a partner that cannot read its data, so that the label party does not wait for it. It says no more than that.</summary>
internal sealed class FaultNotice : Partner.PartnerBase
{
    public const string Detail = "its own data or settings are at fault. Its log names the place and the remedy.";

    private readonly TaskCompletionSource _given = new(TaskCreationOptions.RunContinuationsAsynchronously);

    public Task Given => _given.Task;

    public override Task Train(
        IAsyncStreamReader<Request> requestStream,
        IServerStreamWriter<Reply> responseStream,
        ServerCallContext context
    )
    {
        context.Status = new Status(StatusCode.FailedPrecondition, Detail);
        _given.TrySetResult();
        return Task.CompletedTask;
    }
}
