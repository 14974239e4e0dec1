using System.Reflection;
using System.Text.RegularExpressions;
using ArchUnitNET.Domain;
using ArchUnitNET.Loader;

namespace SplitBst.Tests;

public sealed class LayerTests
{
    /// <summary>The order is read from the drawing in the manual, so the two cannot part.</summary>
    [Theory]
    [InlineData("SplitBst.Core")]
    [InlineData("SplitBst.Preparation")]
    [InlineData("SplitBst.Training")]
    [InlineData("SplitBst.Serving")]
    public void A_folder_uses_only_those_before_it_in_the_drawing(string project)
    {
        string page = File.ReadAllText(Path.Combine(Needs.Repository, "docs", "architecture.md"));
        string drawing = Regex.Match(page, $@"^{project.Split('.')[1]} +(\w+(\s+<\s+\w+)+)", RegexOptions.Multiline).Groups[1].Value;
        List<string> order = [.. Regex.Split(drawing, @"\s+<\s+")];
        IType[] types =
        [
            .. new ArchLoader()
                .LoadAssembly(System.Reflection.Assembly.Load(new AssemblyName(project)))
                .Build()
                .Types.Where(type => FolderOf(type) is not null),
        ];

        (IType User, IType Used)[] uses =
        [
            .. types
                .SelectMany(type => type.Dependencies.Select(use => (type, use.Target)))
                .Where(use => FolderOf(use.Target) is not null && !use.Target.IsGenericParameter),
        ];

        Assert.Equal(order.Order(), types.Select(FolderOf).Distinct().Order());
        Assert.Contains(uses, use => Layer(use.User) > Layer(use.Used));
        string wrong = string.Join(
            "\n",
            uses.Where(use => Layer(use.User) < Layer(use.Used)).Select(use => $"{use.User.FullName} uses {use.Used.FullName}").Distinct()
        );
        Assert.True(wrong.Length == 0, wrong);

        int Layer(IType type) => order.IndexOf(FolderOf(type)!);

        string? FolderOf(IType type) =>
            type.Namespace?.FullName is { } name && name.StartsWith($"{project}.", StringComparison.Ordinal) ? name.Split('.')[2] : null;
    }

    [Fact]
    public void The_server_carries_neither_training_nor_preparation_and_the_libraries_no_command_line()
    {
        Assert.DoesNotMatch(
            @"SplitBst\.(Training|Preparation)|TorchSharp",
            File.ReadAllText(Path.Combine(AppContext.BaseDirectory, "splitbst-serve.deps.json"))
        );
        Assert.All(["SplitBst.Serving", "SplitBst.Training"], library =>
            Assert.DoesNotContain(System.Reflection.Assembly.Load(new AssemblyName(library)).GetReferencedAssemblies(), used =>
                used.Name is "System.CommandLine" or "SplitBst.Training" or "SplitBst.Serving"
            )
        );
    }
}
