using System.Collections;
using System.Reflection;
using Microsoft.Extensions.Configuration;
using SplitBst.Core.Cells;
using SplitBst.Core.Text;

namespace SplitBst.Serving.Settings;

/// <summary>Compares settings with the type that they will be bound to. The binder's own messages name .NET types.</summary>
internal static class SettingsCheck
{
    public static List<string> FindMistakes(IConfigurationSection section, Type type)
    {
        List<string> mistakes = [];
        Check(section, type, mistakes);
        return mistakes;
    }

    /// <summary>The format of a feature file is a setting, though its type is not public.</summary>
    public static PropertyInfo[] Members(Type type) =>
        Array.FindAll(type.GetProperties(BindingFlags.Public | BindingFlags.NonPublic | BindingFlags.Instance), member =>
            member.GetMethod!.IsPublic || member.PropertyType == typeof(CellFormat)
        );

    private static void Check(IConfigurationSection section, Type type, List<string> mistakes)
    {
        if (type.IsValueType || type == typeof(string))
        {
            CheckValue(section, type, mistakes);
            return;
        }

        // A list may be one value with commas.
        bool isList = type.IsAssignableTo(typeof(IEnumerable<string>));
        if (!isList && section.Value is { Length: > 0 })
        {
            mistakes.Add($"The setting {section.Path} is a group. Give its members, as in {section.Path}:{ExampleMember(type)}.");
        }

        foreach (IConfigurationSection child in section.GetChildren())
        {
            if (type.IsAssignableTo(typeof(IEnumerable)))
            {
                CheckValue(child, typeof(string), mistakes);
            }
            else if (Array.Find(Members(type), member => member.Name.Equals(child.Key, StringComparison.OrdinalIgnoreCase)) is { } member)
            {
                Check(child, member.PropertyType, mistakes);
            }
            else
            {
                string suggestion = Wording.Suggest(child.Key, [.. Members(type).Select(known => known.Name)]);
                mistakes.Add($"There is no setting {Wording.Quote(child.Key)} under {section.Path}. {suggestion}");
            }
        }
    }

    private static void CheckValue(IConfigurationSection setting, Type type, List<string> mistakes)
    {
        bool isUnset = setting.Value is null || (setting.Value.Length == 0 && Nullable.GetUnderlyingType(type) is not null);
        if (setting.GetChildren().Any())
        {
            mistakes.Add($"The setting {setting.Path} takes one value, not a list or a group.");
        }
        else if (!isUnset && ValueKinds.FindMistake(setting.Value!, type) is { } mistake)
        {
            mistakes.Add($"The setting {setting.Path} {mistake}");
        }
    }

    private static string ExampleMember(Type type) => type == typeof(IDictionary<string, string>) ? "bob" : Members(type)[0].Name;
}
