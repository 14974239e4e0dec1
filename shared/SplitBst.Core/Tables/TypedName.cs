namespace SplitBst.Core.Tables;

/// <summary>A column's name that ends in its type, as RecBole's <c>user_id:token</c> does.</summary>
internal static class TypedName
{
    /// <returns>Null if the name has no type.</returns>
    public static string? TypeOf(string name) => Bare(name).Length < name.Length ? name[(Bare(name).Length + 1)..] : null;

    public static ReadOnlySpan<char> Bare(string name)
    {
        int colon = name.LastIndexOf(':');
        return colon > 0 && name.AsSpan(colon + 1) is "token" or "token_seq" or "float" or "float_seq" ? name.AsSpan(0, colon) : name;
    }

    /// <summary>The names without their types, but for those that only their types tell apart.</summary>
    public static string[] AllBare(IReadOnlyList<string> names)
    {
        var uses = names.CountBy(name => Bare(name).ToString()).ToDictionary();
        return [.. names.Select(name => Bare(name).ToString() is var bare && uses[bare] == 1 ? bare : name)];
    }
}
