using System.Globalization;

namespace SplitBst.Bench.Harness;

/// <summary>What one bounded run of wrk against a loopback service measured.</summary>
internal sealed record Wrk(double Requests, double PerSecond, double P99Milliseconds, double Shed, double OtherErrors)
{
    /// <param name="bench">Where to keep the script.</param>
    /// <param name="url">The route.</param>
    /// <param name="bodies">What to post, in turn.</param>
    /// <param name="connections">How many clients.</param>
    /// <param name="seconds">For how long.</param>
    /// <param name="pauseMilliseconds">How long each client waits between requests.</param>
    public static Wrk Post(Workbench bench, string url, IEnumerable<string> bodies, int connections, int seconds, int pauseMilliseconds = 0)
    {
        File.WriteAllText(
            bench["post.lua"],
            $$"""
            wrk.method, wrk.headers["Content-Type"] = "POST", "application/json"
            bodies, requests, sent = { {{string.Join(", ", bodies.Select(body => $"[==[{body}]==]"))}} }, {}, 0
            function init() for index, body in ipairs(bodies) do requests[index] = wrk.format(nil, nil, nil, body) end end
            function request() sent = sent + 1 return requests[sent % #requests + 1] end
            {{(pauseMilliseconds > 0 ? $"function delay() return {pauseMilliseconds} end" : "")}}
            shed, other = 0, 0
            function setup(thread) worker = thread end
            function response(status)
              if status == 429 or status == 503 then shed = shed + 1 elseif status ~= 200 then other = other + 1 end
            end
            function done(summary, latency)
              local broken = summary.errors.connect + summary.errors.read + summary.errors.write + summary.errors.timeout
              print(string.format("figures %d %d %d %d %d", summary.requests, summary.duration, latency:percentile(99), worker:get("shed"), worker:get("other") + broken))
            end
            """
        );
        using var wrk = new Child(
            "wrk",
            bench.Root,
            ["-t1", $"-c{connections}", $"-d{seconds}s", "--timeout", "10s", "-s", "post.lua", url]
        );
        double[] figures =
        [
            .. wrk.Finish().See("figures (.*)").Split(' ').Select(figure => double.Parse(figure, CultureInfo.InvariantCulture)),
        ];
        return new Wrk(figures[0], figures[0] / figures[1] * 1e6, figures[2] / 1000, figures[3], figures[4]);
    }

    public Wrk AllAnswered() => Shed + OtherErrors == 0 ? this : throw new InvalidOperationException($"Requests failed: {this}");
}
