using System.Diagnostics;
using System.Runtime.InteropServices;
using System.Security.Cryptography;
using SplitBst.Bench.Harness;
using static SplitBst.Bench.Harness.Workbench;

namespace SplitBst.Bench.Suites;

/// <summary>Private set intersection between two processes, beside libsodium doing only the curve operations on all cores.</summary>
internal static partial class MatchingSuite
{
    private const int Keys = 1_000_000;
    private const int BareSample = Keys / 10;

    public static void Run(Workbench bench)
    {
        File.WriteAllLines(bench["alice-keys.csv"], Enumerable.Range(0, Keys).Select(key => $"user-{key},{key % 2}").Prepend("id,label"));
        File.WriteAllLines(
            bench["bob-keys.csv"],
            Enumerable.Range(Keys / 2, Keys).Select(key => $"user-{key},{key % 3}").Prepend("id,group")
        );
        File.WriteAllText(
            bench["keys.yaml"],
            """
            parties:
              alice: { data: alice-keys.csv, label: label }
              bob: { data: bob-keys.csv, key: id, features: { group: { type: category } } }
            """
        );

        double bareBefore = BareSeconds(),
            seconds;
        using (Child bob = bench.Start("party keys.yaml --as bob --listen http://127.0.0.1:0 --out keys"))
        using (Child alice = bench.Start($"train keys.yaml --as alice --peer bob={bob.Address} --out keys"))
        {
            alice.See("matching");
            double began = alice.Seconds;
            alice.See("bob has 500,000 of");
            seconds = alice.Seconds - began;
        }

        double bare = (bareBefore + BareSeconds()) / 2;
        Header("keys a side", "matching", "bare curve operations", "ratio");
        Row($"{Keys:N0}", $"{seconds:F0} s", $"{bare:F0} s", $"{seconds / bare:F2}");
    }

    /// <summary>Each key of each side is hashed to the curve once and multiplied twice. Timed on a tenth of them.</summary>
    private static double BareSeconds()
    {
        byte[] scalar = RandomNumberGenerator.GetBytes(32),
            digests = RandomNumberGenerator.GetBytes((2 * BareSample) + 64);
        var clock = Stopwatch.StartNew();
        Parallel.For(0, 2 * BareSample, key =>
        {
            Span<byte> point = stackalloc byte[32],
                once = stackalloc byte[32];
            if ((FromHash(point, digests.AsSpan(key)) | Multiply(once, scalar, point) | Multiply(point, scalar, once)) != 0)
            {
                throw new CryptographicException();
            }
        });
        return clock.Elapsed.TotalSeconds * Keys / BareSample;
    }

    [LibraryImport("libsodium", EntryPoint = "crypto_core_ristretto255_from_hash")]
    private static partial int FromHash(Span<byte> point, ReadOnlySpan<byte> digest);

    [LibraryImport("libsodium", EntryPoint = "crypto_scalarmult_ristretto255")]
    private static partial int Multiply(Span<byte> product, ReadOnlySpan<byte> scalar, ReadOnlySpan<byte> point);
}
