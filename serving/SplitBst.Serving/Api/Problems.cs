using Microsoft.AspNetCore.Connections;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.Features;
using Microsoft.AspNetCore.WebUtilities;
using Microsoft.Extensions.Logging;
using SplitBst.Serving.Diagnostics;

namespace SplitBst.Serving.Api;

/// <summary>Problem details. Clients of the Open Inference Protocol read <paramref name="Error"/> instead.</summary>
internal sealed record Problem(string Type, string Title, int Status, string Detail, string? Error);

/// <summary>Answers every error with RFC 9457 problem details.</summary>
internal static class Problems
{
    public const string MediaType = "application/problem+json";

    public const string InferencePrefix = "/v2";

    /// <summary>Tells the label party that asking for a part of the keys is of no use.</summary>
    public const string EveryKeyHeader = "SplitBst-Every-Key";

    public static async Task HandleAsync(HttpContext context, RequestDelegate next, ILogger logger)
    {
        try
        {
            await next(context);
            if (
                context.Response is
                { HasStarted: false, StatusCode: StatusCodes.Status404NotFound or StatusCodes.Status405MethodNotAllowed }
            )
            {
                await WriteAsync(
                    context,
                    context.Response.StatusCode,
                    "This service has no such route and method. See /swagger for those that it has."
                );
            }
        }
        catch (Exception error)
            when (error is ConnectionResetException or ConnectionAbortedException
                || (context.RequestAborted.IsCancellationRequested && error is OperationCanceledException or IOException)
            )
        {
            context.Response.StatusCode = context.Response.HasStarted
                ? context.Response.StatusCode
                : StatusCodes.Status499ClientClosedRequest;
        }
        catch (RequestException error)
        {
            if (error.IsForEveryKey)
            {
                context.Response.Headers[EveryKeyHeader] = "true";
            }

            await WriteAsync(context, error.Status, error.Message);
        }
        catch (BadHttpRequestException error)
        {
            await WriteAsync(
                context,
                error.StatusCode,
                error.StatusCode == StatusCodes.Status413PayloadTooLarge
                    ? $"The body is larger than {context.Features.Get<IHttpMaxRequestBodySizeFeature>()?.MaxRequestBodySize} bytes. Send fewer rows at a time."
                    : error.Message
            );
        }
        catch (Exception error) when (!context.Response.HasStarted)
        {
            // The message is left out, since it may quote the request.
            logger.RequestFailed(error.GetType().Name, error.StackTrace);
            await WriteAsync(context, StatusCodes.Status500InternalServerError, "The service failed. Its log has the reason.");
        }
    }

    public static Task WriteAsync(HttpContext context, int status, string detail)
    {
        context.Response.StatusCode = status;
        if (status is StatusCodes.Status429TooManyRequests or StatusCodes.Status503ServiceUnavailable)
        {
            context.Response.Headers.RetryAfter = "1";
        }

        var route = new PathString(context.GetEndpoint()?.Metadata.GetMetadata<ServiceRoute>()?.Pattern ?? context.Request.Path.Value);
        string? error = route.StartsWithSegments(InferencePrefix) ? detail : null;
        return ApiJson.WriteAsync(
            context.Response,
            new Problem("about:blank", ReasonPhrases.GetReasonPhrase(status), status, detail, error),
            MediaType
        );
    }
}
