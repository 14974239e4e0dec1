using System.Globalization;
using System.Text.Json;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using SplitBst.Core.Text;

namespace SplitBst.Core.Tables;

/// <summary>Replays a Delta table's commits to find the files of its latest version. It refuses what it cannot follow.</summary>
internal sealed partial class DeltaLog
{
    private const string Folder = "_delta_log";

    /// <summary>Reader features that change nothing here, or that are refused where they are in use.</summary>
    private static readonly string[] KnownFeatures =
    [
        "deletionVectors",
        "columnMapping",
        "timestampNtz",
        "v2Checkpoint",
        "vacuumProtocolCheck",
        "typeWidening",
        "variantType",
    ];

    private readonly string _root;
    private readonly Dictionary<string, (TableFile File, bool HasDeletions)> _live = [];

    private string[]? _schema;

    private DeltaLog(string root) => _root = root;

    public static bool IsIn(string folder) => Directory.Exists(Path.Combine(folder, Folder));

    /// <param name="root">The table's folder.</param>
    /// <param name="folder">The root, or the folder under it whose files are wanted.</param>
    /// <param name="givenAs">How the user wrote that folder.</param>
    public static List<TableFile> LiveFiles(string root, string folder, string givenAs)
    {
        var log = new DeltaLog(root);
        foreach (string commit in log.Commits())
        {
            try
            {
                log.Apply([
                    .. File.ReadLines(commit)
                        .Where(line => !string.IsNullOrWhiteSpace(line))
                        .Select(line => JsonNode.Parse(line) ?? new JsonObject()),
                ]);
            }
            catch (Exception error) when (error is JsonException or InvalidOperationException or FormatException or ArgumentException)
            {
                throw new InputException($"{commit} cannot be read as a Delta commit. Copy the table again.", error);
            }
        }

        List<TableFile> files = [];
        foreach ((TableFile file, bool hasDeletions) in log._live.Values)
        {
            string relative = Path.GetRelativePath(folder, Path.Combine(root, file.Path));
            if (LeadsOut(relative))
            {
                continue;
            }

            if (hasDeletions)
            {
                throw log.Refusal("with deletion vectors");
            }

            files.Add(file with { Path = Path.Combine(givenAs, relative), Schema = log._schema });
        }

        if (files.FirstOrDefault(file => !File.Exists(file.Path)) is { } lost)
        {
            throw new InputException($"{lost.Path} is missing, though the Delta table's log lists it. Copy the whole table again.");
        }

        return files.Count > 0
            ? files
            : throw new InputException(
                $"{givenAs}: the latest version of the Delta table {root} has no rows here. Give a table with rows."
            );
    }

    private static bool LeadsOut(string path) => Path.IsPathRooted(path) || path.Split('/', '\\').Contains("..");

    private static string PathIn(JsonNode action) => Uri.UnescapeDataString((string?)action["path"] ?? throw new JsonException());

    private string[] Commits()
    {
        string[] entries =
        [
            .. Directory
                .EnumerateFiles(Path.Combine(_root, Folder))
                .Where(file => Versioned().IsMatch(Path.GetFileName(file)))
                .Order(StringComparer.Ordinal),
        ];
        string[] commits = [.. entries.Where(file => Path.GetFileName(file)[20..] == ".json")];

        // Commits have distinct numbers, so they are all there if no entry, such as a checkpoint, is numbered beyond their count.
        bool isWhole =
            entries.Length > 0 && decimal.Parse(Path.GetFileName(entries[^1])[..20], CultureInfo.InvariantCulture) == commits.Length - 1;
        return isWhole ? commits : throw Refusal("whose log does not hold every commit from the first");
    }

    private void Apply(JsonNode[] actions)
    {
        // A commit's actions have no order, and it may remove a file and add it again.
        foreach (JsonNode removal in actions.Select(action => action["remove"]).OfType<JsonNode>())
        {
            _live.Remove(PathIn(removal));
        }

        foreach (JsonNode action in actions)
        {
            RequirePlainColumns(action);
            if ((string?)action["metaData"]?["schemaString"] is { } schema)
            {
                JsonArray fields = JsonNode.Parse(schema)?["fields"]?.AsArray() ?? throw new JsonException();
                _schema = [.. fields.Select(field => (string?)field?["name"] ?? "")];
            }

            if (action["add"] is not { } addition)
            {
                continue;
            }

            string path = PathIn(addition);
            if (LeadsOut(path) || path.Contains(":/", StringComparison.Ordinal))
            {
                throw Refusal("that keeps files in another place");
            }

            JsonObject partitions = addition["partitionValues"]?.AsObject() ?? [];
            var file = new TableFile(path, [.. partitions.Select(partition => (partition.Key, (string?)partition.Value ?? ""))]);
            _live[path] = (file, HasDeletions: addition["deletionVector"] is not null);
        }
    }

    private void RequirePlainColumns(JsonNode action)
    {
        if ((string?)action["metaData"]?["configuration"]?["delta.columnMapping.mode"] is not (null or "none"))
        {
            throw Refusal("with column mapping");
        }

        if ((int?)action["protocol"]?["minReaderVersion"] > 3)
        {
            throw Refusal("of an unknown version");
        }

        foreach (JsonNode? feature in action["protocol"]?["readerFeatures"]?.AsArray() ?? [])
        {
            if (!KnownFeatures.Contains((string?)feature))
            {
                throw Refusal($"with the feature {Wording.Quote((string?)feature)}");
            }
        }
    }

    private InputException Refusal(string trait) => TableFiles.NeedsExport(_root, $"a Delta table {trait}. Such a log is not followed");

    [GeneratedRegex(@"\A[0-9]{20}\.")]
    private static partial Regex Versioned();
}
