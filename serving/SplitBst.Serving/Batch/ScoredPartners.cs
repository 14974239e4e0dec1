using SplitBst.Core;
using SplitBst.Core.Bundles;
using SplitBst.Core.Cells;
using SplitBst.Core.Events;
using SplitBst.Core.Network;
using SplitBst.Core.Text;
using SplitBst.Serving.Scoring;
using SplitBst.Serving.Settings;

namespace SplitBst.Serving.Batch;

/// <summary>The partners of a model that scores files: each one's bundle on this machine, or else its service.</summary>
internal sealed class ScoredPartners : IDisposable
{
    private readonly Manifest _label;
    private readonly PartnerServices _services;
    private readonly Dictionary<string, PartyModel> _models = [];
    private readonly Dictionary<string, PeerRoute> _routes = [];

    public ScoredPartners(Manifest label, string modelFolder, PartnerServices services, ComputeDevice device)
    {
        (_label, _services) = (label, services);
        var trust = new PartyTrust(services.Cert, services.CertKey, services.Trust);
        string[] names = [.. label.Partners.Select(partner => partner.Name)];
        foreach ((string name, Uri address) in services.Peers)
        {
            if (!names.Contains(name))
            {
                throw new InputException(
                    $"{SettingNames.Peers}: the model has no partner {Wording.Quote(name)}. {Wording.Suggest(name, names)}"
                );
            }
            trust.RequireSafeCall(name, WebAddress.Parse(address.OriginalString, SettingNames.Peers));
            _routes[name] = new PeerRoute(name, address, trust, SettingNames.Peers);
        }
        try
        {
            foreach (PartnerInfo partner in label.Partners.Where(partner => !_routes.ContainsKey(partner.Name)))
            {
                _models[partner.Name] = new PartyModel(OpenBundle(Path.Combine(modelFolder, partner.Name), partner), device);
            }
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    public void RequireFiles(IReadOnlyDictionary<string, string> files)
    {
        ArgumentNullException.ThrowIfNull(files);
        string[] parties = [_label.Party, .. _models.Keys];
        if (files.Keys.Except(parties).FirstOrDefault() is { } stranger)
        {
            throw new InputException(
                _routes.ContainsKey(stranger)
                    ? $"{stranger} is given both as a table and as a service. Give one of the two."
                    : $"The model has no party {Wording.Quote(stranger)}. {Wording.Suggest(stranger, parties)}"
            );
        }
        if (parties.Except(files.Keys).FirstOrDefault() is { } missing)
        {
            throw new InputException($"There is no table for {missing}. Add {Caller.Sets($"--data {missing}=FILE", "it to the files")}.");
        }
    }

    /// <returns>Null for a partner whose file is aligned by row.</returns>
    public LookupReader? ReaderOf(PartnerInfo partner) =>
        partner.Key is null && _models.ContainsKey(partner.Name) ? null : LookupReader.Of(partner, _services.Key);

    /// <param name="partner">Which.</param>
    /// <param name="files">Each party's table.</param>
    /// <param name="format">What the user has said about their spellings.</param>
    /// <param name="wanted">All that will be looked up. Only a service reads it.</param>
    public IPartnerRows Open(
        PartnerInfo partner,
        IReadOnlyDictionary<string, string> files,
        CellFormat format,
        IEnumerable<Lookup> wanted
    ) =>
        _models.TryGetValue(partner.Name, out PartyModel? model)
            ? new PartnerFile(model, files[partner.Name], files[_label.Party], format)
            : new FetchedRows(partner, _label.RunId, _routes[partner.Name], _services, wanted);

    public void Dispose()
    {
        foreach (PartyModel model in _models.Values)
        {
            model.Dispose();
        }
    }

    private Bundle OpenBundle(string folder, PartnerInfo expected)
    {
        if (!Directory.Exists(ModelFolder.Locate(folder)))
        {
            throw new InputException(
                $"{folder} is not a bundle: there is no such folder. Copy {expected.Name}'s bundle there, or ask its service: {SettingNames.AddPeer(expected.Name)}."
            );
        }
        var bundle = Bundle.Open(folder);
        Manifest manifest = bundle.Manifest;
        if (manifest.RunId != _label.RunId)
        {
            throw new InputException(
                $"{folder} is from run {manifest.RunId}, but {_label.Party}'s bundle is from run {_label.RunId}. Use the bundles of one run together."
            );
        }
        return
            (expected.Name, expected.CutWidth, expected.Key is null, expected.Time is null)
            == (manifest.Party, manifest.CutWidth, manifest.Key is null, manifest.Log is null)
            ? bundle
            : throw new InputException(
                $"{folder} is not the bundle of {expected.Name} that {_label.Party} was trained with. Copy each party's bundle to the folder of its name."
            );
    }
}
