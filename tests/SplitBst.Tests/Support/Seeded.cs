using CsCheck;

namespace SplitBst.Tests.Support;

internal static class Seeded
{
    /// <summary>The same cases on every run. CsCheck's own <c>Sample</c> seeds only its first.</summary>
    public static IEnumerable<T> Cases<T>(this Gen<T> generator, int count)
    {
        var random = new PCG(1, 1234);
        return Enumerable.Range(0, count).Select(index => generator.Generate(random, null, out _));
    }
}
