using SplitBst.Core.Bundles;
using SplitBst.Core.Jobs;
using SplitBst.Core.Tables;
using SplitBst.Training.Data;

namespace SplitBst.Training.Parties;

/// <summary>A partner's side of training, on its own files.</summary>
internal sealed class LocalPartner : IPartner
{
    private readonly Job _job;
    private readonly PartySpec _party;
    private readonly ModelFolder _output;
    private readonly Action<string> _log;
    private readonly PartyRows _rows;
    private readonly KeyIndex _keys = new();
    private int[] _rowOfSlot;
    private PartyNetwork? _network;

    public LocalPartner(Job job, PartySpec party, ModelFolder output, Action<string> log)
    {
        _job = job;
        _party = party;
        _output = output;
        _log = log;
        _rows = party.Key is null ? new PartyRows(party, [], (_, _) => { }) : new PartyRows(party, [party.Key], _keys.Add);
        _rowOfSlot = party.Key is null ? [.. Enumerable.Range(0, _rows.Rows.Count)] : [];
    }

    public PartyNetwork Network => _network ?? throw new InvalidOperationException("The partner has not been started.");

    public Task<IReadOnlyList<int>> CountRowsAsync() => Task.FromResult(_rows.SplitSizes);

    public Task<(IReadOnlyList<string> Shared, int PartnerKeys)> MatchAsync(IReadOnlyList<string> keys)
    {
        string[] shared = [.. keys.Where(key => _keys.RowOf(key) != KeyIndex.Absent).Order(StringComparer.Ordinal)];
        _rowOfSlot = [.. shared.Select(key => _keys.RowOf(key))];
        return Task.FromResult<(IReadOnlyList<string>, int)>((shared, _keys.Keys.Count));
    }

    public Task<int> StartAsync(int[] uses)
    {
        int[] usesOfRow = new int[_rows.Rows.Count];
        for (int slot = 0; slot < uses.Length; slot++)
        {
            usesOfRow[_rowOfSlot[slot]] = uses[slot];
        }

        _network?.Dispose();
        _network = new PartyNetwork(_job, _party.Name, _rows, usesOfRow);
        _network.Rows.Warnings().ToList().ForEach(warning => _log($"warning: {_party.Name}: {warning}"));
        return Task.FromResult(_network.Width);
    }

    public Task<float[]> ForwardAsync(long step, int[] slots) => Task.FromResult(Network.Forward(step, RowsOf(slots)));

    public void Backward(float[] gradient) => Network.Backward(gradient);

    public Task<float[]> InferAsync(int[] slots) => Task.FromResult(Network.Infer(RowsOf(slots)));

    public void KeepAsBest() => Network.Learner.KeepAsBest();

    public Task ExportAsync(string runId)
    {
        Network.Learner.Settle();
        var manifest = new Manifest
        {
            RunId = runId,
            Job = _job.Name,
            Party = _party.Name,
            Model = _job.Model,
            Key = _party.Key,
            CutWidth = Network.Width,
            Features = _party.Features,
        };
        _output.Stage(new BundleContent(manifest, Network.Export()));
        return Task.CompletedTask;
    }

    public void Dispose() => _network?.Dispose();

    public int[] RowsOf(int[] slots) => Array.ConvertAll(slots, slot => _rowOfSlot[slot]);
}
