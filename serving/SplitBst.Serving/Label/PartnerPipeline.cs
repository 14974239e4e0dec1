using System.Diagnostics;
using Microsoft.Extensions.Http.Resilience;
using Polly;
using Polly.Timeout;
using SplitBst.Core.Network;

namespace SplitBst.Serving.Label;

/// <summary>The HTTP handlers between the label party and a partner: circuit breaker, deadline, retries, and a time-out for each attempt.</summary>
internal static class PartnerPipeline
{
    public static readonly HttpRequestOptionsKey<int> LargestReply = new(nameof(LargestReply));

    /// <summary>Leaves time to try another replica when one hangs.</summary>
    private const double AttemptShare = 0.6;

    public static HttpMessageHandler Create(PeerRoute route, TimeSpan deadline, TimeProvider clock)
    {
        ResiliencePipeline<HttpResponseMessage> pipeline = new ResiliencePipelineBuilder<HttpResponseMessage> { TimeProvider = clock }
            .AddCircuitBreaker(
                new HttpCircuitBreakerStrategyOptions
                {
                    ShouldHandle = call => new(IsOutage(call.Outcome)),
                    FailureRatio = 0.8,
                    MinimumThroughput = 20,
                    SamplingDuration = TimeSpan.FromSeconds(2) + deadline,
                    BreakDuration = TimeSpan.FromSeconds(1),
                }
            )
            .AddTimeout(deadline)
            .AddRetry(
                new HttpRetryStrategyOptions
                {
                    ShouldHandle = call => new(IsOutage(call.Outcome)),
                    MaxRetryAttempts = 2,
                    Delay = TimeSpan.FromMilliseconds(5),
                    ShouldRetryAfterHeader = false,
                }
            )
            .AddTimeout(deadline * AttemptShare)
            .Build();
        SocketsHttpHandler sockets = route.CreateHandler();
        sockets.ActivityHeadersPropagator = new TraceParentOnly();

        // New connections find replicas that have come since.
        sockets.PooledConnectionLifetime = TimeSpan.FromMinutes(1);
        return new ResilienceHandler(pipeline) { InnerHandler = new WholeReply { InnerHandler = sockets } };
    }

    private static bool IsOutage(Outcome<HttpResponseMessage> outcome) =>
        outcome.Exception is HttpRequestException or IOException or TimeoutRejectedException || (int?)outcome.Result?.StatusCode >= 500;

    /// <summary>Reads the body inside the attempt, so that the time-outs and retries cover it.</summary>
    private sealed class WholeReply : DelegatingHandler
    {
        protected override async Task<HttpResponseMessage> SendAsync(HttpRequestMessage request, CancellationToken cancellationToken)
        {
            HttpResponseMessage response = await base.SendAsync(request, cancellationToken);
            try
            {
                await response.Content.LoadIntoBufferAsync(
                    request.Options.TryGetValue(LargestReply, out int bytes) ? bytes : 0,
                    cancellationToken
                );
                return response;
            }
            catch
            {
                response.Dispose();
                throw;
            }
        }
    }

    /// <summary>Carries the trace to the partner, but not a client's baggage, which may hold anything.</summary>
    private sealed class TraceParentOnly : DistributedContextPropagator
    {
        public override IReadOnlyCollection<string> Fields { get; } = ["traceparent"];

        public override void Inject(Activity? activity, object? carrier, PropagatorSetterCallback? setter)
        {
            if (activity is { IdFormat: ActivityIdFormat.W3C, Id: { } id })
            {
                setter?.Invoke(carrier, "traceparent", id);
            }
        }

        public override void ExtractTraceIdAndState(
            object? carrier,
            PropagatorGetterCallback? getter,
            out string? traceId,
            out string? traceState
        ) => (traceId, traceState) = (null, null);

        public override IEnumerable<KeyValuePair<string, string?>>? ExtractBaggage(object? carrier, PropagatorGetterCallback? getter) =>
            null;
    }
}
