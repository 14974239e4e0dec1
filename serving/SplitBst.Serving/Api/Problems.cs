using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.Features;
using Microsoft.AspNetCore.WebUtilities;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;

namespace SplitBst.Serving.Api;

internal sealed record Problem(string Type, string Title, int Status, string Detail);

/// <summary>Answers every error with RFC 9457 problem details.</summary>
internal static partial class Problems
{
    public const string MediaType = "application/problem+json";

    public static async Task HandleAsync(HttpContext context, RequestDelegate next)
    {
        try
        {
            await next(context);
            if (context.Response is { HasStarted: false, StatusCode: StatusCodes.Status404NotFound or StatusCodes.Status405MethodNotAllowed })
            {
                await WriteAsync(context, context.Response.StatusCode, "This service has no such route and method. See /swagger for those that it has.");
            }
        }
        catch (Exception error) when (context.RequestAborted.IsCancellationRequested && error is OperationCanceledException or IOException)
        {
            context.Response.StatusCode = context.Response.HasStarted ? context.Response.StatusCode : StatusCodes.Status499ClientClosedRequest;
        }
        catch (RequestException error)
        {
            await WriteAsync(context, error.Status, error.Message);
        }
        catch (BadHttpRequestException error)
        {
            await WriteAsync(context, error.StatusCode, error.StatusCode == StatusCodes.Status413PayloadTooLarge
                ? $"The body is larger than {context.Features.Get<IHttpMaxRequestBodySizeFeature>()?.MaxRequestBodySize} bytes. Send fewer rows at a time."
                : error.Message);
        }
        catch (Exception error) when (!context.Response.HasStarted)
        {
            LogFailure(context.RequestServices.GetRequiredService<ILogger<Problem>>(), error);
            await WriteAsync(context, StatusCodes.Status500InternalServerError, "The service failed. Its log has the reason.");
        }
    }

    private static Task WriteAsync(HttpContext context, int status, string detail)
    {
        context.Response.StatusCode = status;
        return ApiJson.WriteAsync(context.Response, new Problem("about:blank", ReasonPhrases.GetReasonPhrase(status), status, detail), MediaType);
    }

    [LoggerMessage(LogLevel.Error, "A request failed.")]
    private static partial void LogFailure(ILogger logger, Exception error);
}
