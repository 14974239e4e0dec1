using SplitBst.Core.Bundles;
using SplitBst.Core.Network;
using SplitBst.Serving.Security;
using SplitBst.Serving.Settings;

namespace SplitBst.Serving.Hosting;

/// <summary>Whose bundle is served, and whom it trusts. This is quick to read, so its mistakes show before a model is loaded.</summary>
internal sealed class PartyIdentity
{
    public PartyIdentity(SplitBstOptions settings)
    {
        settings.Validate();
        Settings = settings;
        Manifest = Bundle.Open(settings.Bundle).Manifest;
        Trust = new PartyTrust(settings.Cert, settings.CertKey, settings.Trust.AsReadOnly());

        // The label party's pins say whom it calls, and admit no caller.
        Credentials = new Credentials(settings, Manifest.Label is null && Trust.HasPeers ? Trust : null);
    }

    public SplitBstOptions Settings { get; }

    /// <summary>Of the run that was there at the start.</summary>
    public Manifest Manifest { get; }

    public PartyTrust Trust { get; }

    public Credentials Credentials { get; }

    /// <summary>Health probes have no certificate, so one is demanded route by route.</summary>
    public PeerCertificateMode CertificateMode => Credentials.Peers is null ? PeerCertificateMode.None : PeerCertificateMode.Optional;
}
