using SplitBst.Core.Events;
using SplitBst.Serving.Scoring;

namespace SplitBst.Serving.Features;

/// <summary>Where a partner looks its features up by key.</summary>
internal interface IFeatureSource : IDisposable
{
    /// <summary>Gets ready to serve a run.</summary>
    void Prepare(PartyModel model);

    /// <summary>Picks up changes, for the runs that are held.</summary>
    void Refresh(IEnumerable<PartyModel> models);

    /// <exception cref="Api.RequestException">The source cannot answer.</exception>
    ValueTask<PartnerReply> EmbedAsync(PartyModel model, IReadOnlyList<Lookup> lookups);

    /// <exception cref="Api.RequestException">The source cannot answer.</exception>
    Task<IReadOnlyList<string>> KeysAsync(PartyModel model);

    string? ExampleKey(PartyModel model);
}
