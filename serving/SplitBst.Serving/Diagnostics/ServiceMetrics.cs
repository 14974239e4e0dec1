using System.Diagnostics.Metrics;
using SplitBst.Serving.Scoring;

namespace SplitBst.Serving.Diagnostics;

/// <summary>What a service counts. The labels are names of features, parties and runs, never values or keys.</summary>
internal sealed class ServiceMetrics : IDisposable
{
    public const string MeterName = "SplitBst";

    private readonly Meter _meter = new(MeterName);
    private readonly Counter<long> _rows;
    private readonly Counter<long> _unknown;
    private readonly Counter<long> _missing;
    private readonly Counter<long> _failures;
    private readonly Counter<long> _reloads;

    public ServiceMetrics()
    {
        _rows = _meter.CreateCounter<long>("splitbst.rows", description: "Rows scored, or keys embedded.");
        _unknown = _meter.CreateCounter<long>("splitbst.unknown_rows", description: "Rows with an id that the model does not know.");
        _missing = _meter.CreateCounter<long>("splitbst.missing_rows", description: "Rows scored with a partner's absent vector.");
        _failures = _meter.CreateCounter<long>(
            "splitbst.partner_failures",
            description: "Requests in which a partner gave no usable answer."
        );
        _reloads = _meter.CreateCounter<long>("splitbst.reloads", description: "New bundles and feature files, loaded or refused.");
    }

    public void Watch(Func<IEnumerable<string>> heldRuns) =>
        _meter.CreateObservableGauge(
            "splitbst.held_runs",
            () => heldRuns().Select(run => new Measurement<int>(1, Label("run", run))),
            description: "1 for each run that is loaded."
        );

    public void CountRows(string runId, int rows) => _rows.Add(rows, Label("run", runId));

    public void Count(string runId, Prediction[] predictions)
    {
        CountRows(runId, predictions.Length);
        foreach (Prediction prediction in predictions)
        {
            CountEach(_unknown, "feature", prediction.UnknownFeatures);
            CountEach(_missing, "party", prediction.MissingParties);
        }
    }

    public void CountFailure(string partner) => _failures.Add(1, Label("party", partner));

    public void CountReload(string what, bool loaded) =>
        _reloads.Add(1, Label("what", what), Label("outcome", loaded ? "loaded" : "refused"));

    public void Dispose() => _meter.Dispose();

    private static void CountEach(Counter<long> counter, string label, IReadOnlyList<string> names)
    {
        for (int name = 0; name < names.Count; name++)
        {
            counter.Add(1, Label(label, names[name]));
        }
    }

    private static KeyValuePair<string, object?> Label(string name, string value) => new(name, value);
}
