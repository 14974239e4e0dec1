using System.Text;
using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.RegularExpressions;
using SplitBst.Core.Cells;
using SplitBst.Core.Jobs;
using SplitBst.Core.Storage;
using SplitBst.Core.Tasks;
using SplitBst.Core.Text;

namespace SplitBst.Preparation.Profiling;

/// <summary>A job file that is being written, comments and all.</summary>
internal sealed partial class JobText
{
    private readonly List<string> _lines = [];

    public IReadOnlyList<string> Lines => _lines;

    public static string PathIn(string folder) => Path.Combine(folder, "job.yaml");

    /// <summary>Users' text as a YAML value or key that means just that text.</summary>
    public static string Scalar(string text) =>
        Plain().IsMatch(text) ? text : $"\"{JsonEncodedText.Encode(text, JavaScriptEncoder.UnsafeRelaxedJsonEscaping)}\"";

    public static string PathFrom(string jobFolder, string path) =>
        Scalar(Path.GetRelativePath(Path.GetFullPath(jobFolder), path).Replace(Path.DirectorySeparatorChar, '/'));

    public static string Label(LabelSpec label)
    {
        string?[] settings =
        [
            $"column: {Scalar(label.Column)}",
            label.PositiveAbove is double above ? FormattableString.Invariant($"positive_above: {above}") : null,
            label.Positive is { } positive ? $"positive: [{string.Join(", ", positive.Select(Scalar))}]" : null,
            label.Task == TaskKind.Binary ? null : $"task: {StoredJson.Spell(label.Task)}",
            label.Loss == NumberLoss.Squared ? null : $"loss: {StoredJson.Spell(label.Loss)}",
        ];
        return $"{{ {string.Join(", ", settings.OfType<string>())} }}";
    }

    public static string AsComment(string text) => $"# {Wording.Printable(text, 300).Replace('\u2028', '?').Replace('\u2029', '?')}";

    /// <summary>No line if nothing is set.</summary>
    public static IEnumerable<string> FormatOf(CellFormat format)
    {
        List<string> settings =
        [
            .. SettingList.Of(format with { Columns = null }).Select(setting => $"{setting.Key}: {Scalar(setting.Value)}"),
        ];
        if (format.Columns is not null)
        {
            settings.Add($"columns: [{string.Join(", ", format.Columns.Select(Scalar))}]");
        }

        return settings.Count > 0 ? [$"format: {{ {string.Join(", ", settings)} }}"] : [];
    }

    /// <summary>All that the label party's file needs of a partner whose data it does not have.</summary>
    public JobText AddAbsentPartner(string name, string key, bool hasLog) =>
        Add(1, $"{name}: {{ key: {Scalar(key)}{(hasLog ? ", log: true" : "")} }}   # Runs 'splitbst party' with a job file of its own.");

    public JobText Comment(string text) => Add(0, AsComment(text));

    public JobText Add(int depth, params IEnumerable<string> lines)
    {
        _lines.AddRange(lines.Select(line => new string(' ', 2 * depth) + line));
        return this;
    }

    /// <returns>Where a different file of that name, which may hold edits, has been copied to; null if there was none.</returns>
    public string? Save(string path)
    {
        byte[] text = Encoding.UTF8.GetBytes(string.Join('\n', _lines) + "\n");
        string? earlier = File.Exists(path) && !File.ReadAllBytes(path).SequenceEqual(text) ? PlaceToKeep(path) : null;
        if (earlier is not null)
        {
            AtomicFile.Write(earlier, File.ReadAllBytes(path));
        }

        AtomicFile.Write(path, text);
        return earlier;
    }

    /// <summary>An earlier copy may hold edits too, so none is replaced.</summary>
    private static string PlaceToKeep(string path) =>
        Enumerable
            .Range(1, int.MaxValue)
            .Select(copy => Path.ChangeExtension(path, copy == 1 ? ".previous.yaml" : $".previous-{copy}.yaml"))
            .First(place => !File.Exists(place) || File.ReadAllBytes(place).SequenceEqual(File.ReadAllBytes(path)));

    [GeneratedRegex(@"\A(?!(?i:null|true|false|yes|no|on|off|y|n)\z)[A-Za-z_.][A-Za-z0-9_./-]*\z")]
    private static partial Regex Plain();
}
