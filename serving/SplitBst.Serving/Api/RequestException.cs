using Microsoft.AspNetCore.Http;

namespace SplitBst.Serving.Api;

/// <summary>A request that is answered with problem details. The message names the place and the remedy.</summary>
internal sealed class RequestException(int status, string message) : Exception(message)
{
    public int Status => status;

    /// <summary>Each key of the call would meet the same refusal alone.</summary>
    public bool IsForEveryKey { get; init; }

    public static RequestException Bad(string message) => new(StatusCodes.Status400BadRequest, message);
}
