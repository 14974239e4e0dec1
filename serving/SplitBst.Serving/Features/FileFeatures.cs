using System.Runtime.CompilerServices;
using SplitBst.Core;
using SplitBst.Core.Cells;
using SplitBst.Core.Events;
using SplitBst.Core.Tables;
using SplitBst.Serving.Diagnostics;
using SplitBst.Serving.Runs;
using SplitBst.Serving.Scoring;

namespace SplitBst.Serving.Features;

/// <summary>A table or a log in memory, encoded for each held run, and read again when its file changes.</summary>
internal sealed class FileFeatures(string path, ServiceParts parts) : IFeatureSource
{
    private readonly ConditionalWeakTable<PartyModel, IKeyedRows> _tables = [];
    private string _loaded = Stamp(path);
    private string? _seen;

    public void Prepare(PartyModel model)
    {
        var table = IKeyedRows.Open(path, KeyedTable.KeyOf(model.Manifest, parts.Settings.Key), model, parts.Settings.Format);
        if (table.Keys.Any(key => UnicodeText.MayHaveForms(key)))
        {
            UnicodeText.WarmUp();
        }

        _tables.AddOrUpdate(model, table);
        foreach (string warning in table.Warnings)
        {
            parts.Logger.TableWarning(warning);
        }
    }

    public void Refresh(IEnumerable<PartyModel> models)
    {
        // A file that is still being written changes between two looks, unless its writer pauses: hence the advice to rename.
        (string? before, string now) = (_seen, _seen = Stamp(path));
        if (now == _loaded || now != before)
        {
            return;
        }

        _loaded = now;
        foreach (PartyModel model in models)
        {
            try
            {
                Prepare(model);
                parts.Logger.ReloadedFeatures(path, model.Manifest.RunId);
                parts.Telemetry.CountReload("features", loaded: true);
            }
            catch (Exception error) when (error is InputException or IOException)
            {
                parts.Logger.RefusedFeatures((error as InputException)?.ForLog ?? error.Message);
                parts.Telemetry.CountReload("features", loaded: false);
            }
        }
    }

    public ValueTask<PartnerReply> EmbedAsync(PartyModel model, IReadOnlyList<Lookup> lookups) => new(TableOf(model).Embed(lookups));

    public Task<IReadOnlyList<string>> KeysAsync(PartyModel model) => Task.FromResult(TableOf(model).Keys);

    public string? ExampleKey(PartyModel model) => TableOf(model).Keys[0];

    public void Dispose() => _tables.Clear();

    private static string Stamp(string path)
    {
        try
        {
            return string.Join(
                '\n',
                TableReader
                    .FilesOf(path)
                    .Select(part => new FileInfo(File.ResolveLinkTarget(part, returnFinalTarget: true)?.FullName ?? part))
                    .Select(file => $"{file.FullName} {file.Length} {file.LastWriteTimeUtc.Ticks}")
            );
        }
        catch (Exception error) when (error is InputException or IOException or UnauthorizedAccessException)
        {
            return "";
        }
    }

    private IKeyedRows TableOf(PartyModel model) =>
        _tables.TryGetValue(model, out IKeyedRows? table) ? table : throw new InvalidOperationException("The run was not prepared.");
}
