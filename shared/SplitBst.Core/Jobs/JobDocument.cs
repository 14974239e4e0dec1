using System.Text;
using SplitBst.Core.Storage;
using SplitBst.Core.Text;
using YamlDotNet.Core;
using YamlDotNet.Core.Events;
using YamlDotNet.RepresentationModel;

namespace SplitBst.Core.Jobs;

/// <summary>A job file's YAML with the overrides applied, and the mistakes found in it so far.</summary>
internal sealed class JobDocument
{
    private const int LargestFile = 1 << 20;
    private const int DeepestNesting = 16;

    private readonly string _path;
    private readonly Dictionary<YamlNode, string> _overrideOf = new(ReferenceEqualityComparer.Instance);
    private readonly List<(long Line, string Text)> _mistakes = [];
    private readonly List<JobSection> _sections = [];

    public JobDocument(string path, IEnumerable<string> overrides)
    {
        _path = path;
        YamlMappingNode root =
            Parse(ReadText(path), path) as YamlMappingNode
            ?? throw new InputException($"{path}: this is not a job file. It must hold YAML settings such as 'name:' and 'parties:'.");
        foreach (string assignment in overrides)
        {
            Override(root, assignment);
        }

        Root = Open(root, "");
    }

    public JobSection Root { get; }

    /// <summary>The full name of every setting that the reader has asked for.</summary>
    public IEnumerable<string> KnownSettings => _sections.SelectMany(section => section.KnownSettings);

    private static string OverrideName => Caller.Sets("--set", "The override");

    public string Resolve(string relativePath) => Path.Combine(Path.GetDirectoryName(_path) ?? "", relativePath);

    public JobSection Open(YamlMappingNode node, string name)
    {
        _sections.Add(new JobSection(this, node, name));
        return _sections[^1];
    }

    public void Report(YamlNode node, string mistake) =>
        _mistakes.Add(
            _overrideOf.TryGetValue(node, out string? assignment)
                ? (long.MaxValue, $"{OverrideName} {assignment}: {mistake}")
                : (node.Start.Line, $"{_path}, line {node.Start.Line}, column {node.Start.Column}: {mistake}")
        );

    public void ThrowIfMistaken()
    {
        _sections.ForEach(section => section.ReportUnknownKeys());
        string[] lines = [.. _mistakes.OrderBy(mistake => mistake.Line).Select(mistake => mistake.Text).Distinct()];
        if (lines.Length > 0)
        {
            throw new InputException(
                lines.Length == 1 ? lines[0] : $"the job has {lines.Length} mistakes:\n  {string.Join("\n  ", lines)}"
            );
        }
    }

    private static string ReadText(string path)
    {
        using FileStream stream = FileErrors.Reading(path, () => File.OpenRead(path));
        using var reader = new StreamReader(stream, Encoding.UTF8);
        char[] text = new char[LargestFile + 1];
        int length = reader.ReadBlock(text);
        if (length > LargestFile)
        {
            throw new InputException($"{path}: a job file may hold at most 1 MB. Check that this is the job file, not a table.");
        }

        return text.AsSpan(0, length).Contains('\uFFFD')
            ? throw new InputException($"{path}: the file is not UTF-8 text. Save it as UTF-8.")
            : new string(text, 0, length);
    }

    private static YamlNode? Parse(string text, string place)
    {
        Mark reached = Mark.Empty;
        try
        {
            // The loader recurses, so the depth is measured first, without recursion.
            var parser = new Parser(new StringReader(text));
            int depth = 0;
            while (parser.MoveNext())
            {
                reached = parser.Current!.End;
                depth += parser.Current is MappingStart or SequenceStart or MappingEnd or SequenceEnd ? parser.Current.NestingIncrease : 0;
                if (depth > DeepestNesting)
                {
                    throw new YamlException(reached, reached, $"It nests more than {DeepestNesting} levels deep.");
                }
            }

            var stream = new YamlStream();
            stream.Load(new StringReader(text));
            return stream.Documents.Count > 1
                ? throw new InputException(
                    $"{place}, line {stream.Documents[1].RootNode.Start.Line}: a second YAML document starts here. Keep one job in a file."
                )
                : stream.Documents.FirstOrDefault()?.RootNode;
        }
        catch (Exception error) when (error is YamlException or InvalidOperationException or ArgumentException)
        {
            if (text.Split('\n').ToList().FindIndex(line => line.TrimStart(' ').StartsWith('\t')) is >= 0 and int tabbed)
            {
                throw new InputException($"{place}, line {tabbed + 1}: YAML does not allow a tab in the indentation. Use spaces.", error);
            }

            Mark at = (error as YamlException)?.Start ?? reached;
            throw new InputException(
                $"{place}, line {at.Line}, column {at.Column}: this is not valid YAML: {error.Message.TrimEnd('.')}. Check the indentation, brackets and quotes.",
                error
            );
        }
    }

    private void Override(YamlMappingNode root, string assignment)
    {
        string shown = Wording.Printable(assignment, 200);
        if (assignment.Split('=', 2) is not [{ Length: > 0 } path, string text])
        {
            throw new InputException(
                $"{OverrideName} {shown}: write it as setting=value, for example {Caller.Sets("--set ", "")}training.epochs=1."
            );
        }

        string[] keys = path.Trim().Split('.');
        YamlMappingNode section = root;
        foreach (string key in keys[..^1])
        {
            // A copy, because an alias may share the section with another party.
            var inner =
                section.Children.TryGetValue(key, out YamlNode? child) && child is YamlMappingNode existing
                    ? new YamlMappingNode(existing.Children)
                    : [];
            Put(section, key, inner, shown);
            section = inner;
        }

        YamlNode value = Parse(text, $"{OverrideName} {shown}") ?? new YamlScalarNode("") { Style = ScalarStyle.Plain };
        Put(section, keys[^1], value, shown);
        foreach (YamlNode node in value.AllNodes)
        {
            _overrideOf[node] = shown;
        }
    }

    private void Put(YamlMappingNode section, string key, YamlNode value, string assignment)
    {
        var keyNode = new YamlScalarNode(key);
        section.Children[keyNode] = value;
        _overrideOf[keyNode] = _overrideOf[value] = assignment;
    }
}
