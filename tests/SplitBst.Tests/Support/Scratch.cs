namespace SplitBst.Tests.Support;

/// <summary>A temporary folder.</summary>
internal sealed class Scratch : IDisposable
{
    public string Root { get; } = Directory.CreateTempSubdirectory("splitbst-test-").FullName;

    public string this[string relativePath] => Path.GetFullPath(Path.Combine(Root, relativePath));

    public static void CopyFolder(string from, string to)
    {
        foreach (string file in Directory.GetFiles(from, "*", SearchOption.AllDirectories))
        {
            string target = Path.Combine(to, Path.GetRelativePath(from, file));
            Directory.CreateDirectory(Path.GetDirectoryName(target)!);
            File.Copy(file, target, overwrite: true);
        }
    }

    public string Write(string relativePath, string text) => Write(relativePath, System.Text.Encoding.UTF8.GetBytes(text));

    public string Write(string relativePath, byte[] content)
    {
        Directory.CreateDirectory(Path.GetDirectoryName(this[relativePath])!);
        File.WriteAllBytes(this[relativePath], content);
        return this[relativePath];
    }

    public void Edit(string relativePath, Func<string, string> change) => Write(relativePath, change(File.ReadAllText(this[relativePath])));

    public void Dispose() => Directory.Delete(Root, recursive: true);
}
