using System.Globalization;
using SplitBst.Core.Storage;
using SplitBst.Core.Text;
using YamlDotNet.Core;
using YamlDotNet.RepresentationModel;

namespace SplitBst.Core.Jobs;

/// <summary>
/// One mapping of a job file. A bad value is reported and read as absent, so that one pass finds every mistake.
/// The keys that are asked for are the known ones.
/// </summary>
internal sealed class JobSection(JobDocument document, YamlMappingNode node, string name, YamlNode? place = null)
{
    private readonly List<string> _known = [];

    public IEnumerable<string> KnownSettings => _known.Select(FullName);

    public bool Has(string key) => Find(key) is not null;

    public bool HoldsSection(string key) => Find(key) is YamlMappingNode;

    public void Report(string key, string mistake) => document.Report(Find(key) ?? place ?? node, $"{FullName(key)} {mistake}");

    public void Require(string key, string example)
    {
        if (!Has(key))
        {
            Report(key, $"is missing. Add it, for example '{key}: {example}'.");
        }
    }

    public string? Text(string key) => Find(key) is { } value ? Scalar(key, value) : null;

    public string? Path(string key) => Text(key) is { } path ? document.Resolve(path) : null;

    public int? Integer(string key, int least, int most) => Find(key) is { } value ? Integer(key, value, least, most) : null;

    public double? Number(string key, Func<double, bool> allowed, string expected)
    {
        if (Text(key) is not { } text)
        {
            return null;
        }

        if (
            double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double number)
            && double.IsFinite(number)
            && allowed(number)
        )
        {
            return number;
        }

        Report(key, $"is {Wording.Quote(text)}. Write {expected}.");
        return null;
    }

    public double? Fraction(string key) => Number(key, number => number is >= 0 and < 1, "a number from 0 to below 1");

    public bool? Flag(string key)
    {
        string? text = Text(key);
        switch (text?.ToLowerInvariant())
        {
            case null:
                return null;
            case "true" or "yes" or "on":
                return true;
            case "false" or "no" or "off":
                return false;
            default:
                Report(key, $"is {Wording.Quote(text)}. Write true or false.");
                return null;
        }
    }

    public T? Choice<T>(string key)
        where T : struct, Enum
    {
        if (Text(key) is not { } text)
        {
            return null;
        }

        Dictionary<string, T> choices = Enum.GetValues<T>().ToDictionary(StoredJson.Spell, StringComparer.OrdinalIgnoreCase);
        if (choices.TryGetValue(text, out T choice))
        {
            return choice;
        }

        Report(key, $"is {Wording.Quote(text)}. Choose from {Wording.List(choices.Keys)}.");
        return null;
    }

    public IReadOnlyList<int>? Integers(string key, int least, int most) =>
        List(key, "[64, 32]", item => Integer(key, item, least, most) ?? least);

    public IReadOnlyList<string>? Texts(string key) => List(key, "[a, b]", item => Scalar(key, item) ?? "");

    public IReadOnlyList<string>? OneOrMore(string key) => Find(key) is YamlScalarNode one ? [one.Value ?? ""] : Texts(key);

    /// <summary>The section under a key; an empty one if it is absent.</summary>
    public JobSection Section(string key)
    {
        YamlNode? value = Find(key);
        if (value is YamlMappingNode mapping)
        {
            return document.Open(mapping, FullName(key));
        }

        if (value is not null)
        {
            Report(key, "must hold settings, written as 'name: value' lines below it or inside { }.");
        }

        return new JobSection(
            document,
            [],
            FullName(key),
            node.Children.Keys.FirstOrDefault(written => written.Equals(new YamlScalarNode(key))) ?? place ?? node
        );
    }

    /// <summary>One section or a list of them; none if the key is absent. A single value is short for a section with just that setting.</summary>
    public IReadOnlyList<JobSection> Sections(string key, string shortFor)
    {
        IEnumerable<YamlNode> items = Find(key) switch
        {
            null => [],
            YamlSequenceNode list => list,
            var one => [one],
        };
        return
        [
            .. items.Select(item => document.Open(item as YamlMappingNode ?? new YamlMappingNode { { shortFor, item } }, FullName(key))),
        ];
    }

    /// <summary>The keys of a section in which the user chooses them: parties, features.</summary>
    public IReadOnlyList<string> Keys() => [.. node.Children.Keys.OfType<YamlScalarNode>().Select(key => key.Value ?? "")];

    public void ReportUnknownKeys()
    {
        foreach (YamlNode key in node.Children.Keys)
        {
            string text = (key as YamlScalarNode)?.Value ?? "";
            if (!_known.Contains(text))
            {
                document.Report(key, $"{Wording.Quote(FullName(text))} is not a setting. {Wording.Suggest(text, _known)}");
            }
        }
    }

    private YamlNode? Find(string key)
    {
        if (!_known.Contains(key))
        {
            _known.Add(key);
        }

        return
            node.Children.TryGetValue(key, out YamlNode? value)
            && value is not YamlScalarNode { Style: ScalarStyle.Plain, Value: "" or "~" or "null" }
            ? value
            : null;
    }

    private T[]? List<T>(string key, string example, Func<YamlNode, T> read)
    {
        switch (Find(key))
        {
            case null:
                return null;
            case YamlSequenceNode list:
                return [.. list.Select(read)];
            default:
                Report(key, $"must be a list, for example {example}.");
                return null;
        }
    }

    private string FullName(string key) => name.Length == 0 ? key : $"{name}.{key}";

    private string? Scalar(string key, YamlNode value)
    {
        if (value is YamlScalarNode scalar)
        {
            return scalar.Value;
        }

        document.Report(value, $"{FullName(key)} must be a single value, not a list or a section.");
        return null;
    }

    private int? Integer(string key, YamlNode value, int least, int most)
    {
        if (Scalar(key, value) is not { } text)
        {
            return null;
        }

        if (int.TryParse(text, CultureInfo.InvariantCulture, out int number) && number >= least && number <= most)
        {
            return number;
        }

        document.Report(value, $"{FullName(key)} is {Wording.Quote(text)}. Write a whole number from {least} to {most}.");
        return null;
    }
}
