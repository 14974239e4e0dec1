using SplitBst.Core;
using SplitBst.Core.Bundles;
using SplitBst.Serving.Diagnostics;
using SplitBst.Serving.Scoring;

namespace SplitBst.Serving.Runs;

/// <summary>
/// Loads the bundle, and each new run that appears at its path. It polls, since file notifications miss
/// network drives and swapped links.
/// </summary>
internal sealed class BundleWatcher
{
    private readonly ServiceParts _parts;
    private readonly IRole _role;
    private readonly Manifest _first;
    private readonly ComputeDevice _device;
    private string? _lastRefusal;

    public BundleWatcher(ServiceParts parts, IRole role, Manifest first)
    {
        (_parts, _role, _first) = (parts, role, first);
        _device = Graph.Settle(parts.Settings.Device, parts.Logger.ChoseDevice);
        if (parts.Settings.Previous is { } previous)
        {
            Load(Bundle.Open(previous));
        }

        Load(Bundle.Open(parts.Settings.Bundle));
    }

    public void Poll()
    {
        try
        {
            var bundle = Bundle.Open(_parts.Settings.Bundle);
            if (bundle.Manifest.RunId != _parts.Runs.All[0].Id)
            {
                Load(bundle);
                _parts.Telemetry.CountReload("bundle", loaded: true);
            }

            _lastRefusal = null;
        }
        catch (Exception error) when (error is InputException or IOException or UnauthorizedAccessException)
        {
            string reason = (error as InputException)?.ForLog ?? error.Message;
            if (reason != _lastRefusal)
            {
                _parts.Logger.RefusedBundle(_lastRefusal = reason);
                _parts.Telemetry.CountReload("bundle", loaded: false);
            }
        }
    }

    private void Load(Bundle bundle)
    {
        if (bundle.Manifest.Party != _first.Party || (bundle.Manifest.Label is null) != (_first.Label is null))
        {
            throw new InputException(
                $"{bundle.Folder} is {bundle.Manifest.Party}'s bundle, and this is {_first.Party}'s service in its present role. Give each party its own bundle."
            );
        }

        var model = new PartyModel(bundle, _device);
        try
        {
            _role.Prepare(model);
        }
        catch
        {
            model.Dispose();
            throw;
        }

        _parts.Runs.Add(model);
        _parts.Logger.LoadedRun(model.Manifest.RunId);
    }
}
