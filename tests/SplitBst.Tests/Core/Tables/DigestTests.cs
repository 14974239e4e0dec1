using System.Security.Cryptography;
using SplitBst.Core.Tables;

namespace SplitBst.Tests.Core.Tables;

public sealed class DigestTests
{
    [Fact]
    public void A_digest_follows_the_content_and_the_partitions_but_no_other_name()
    {
        using var folder = new Scratch();
        string version1 = Convert.ToHexStringLower(SHA256.HashData(SHA256.HashData("id\n1\n"u8)));
        foreach (string file in new[] { "table.csv", "plain/sub/a.csv", "first/day=1/a.csv", "same/day=1/b.csv", "other/day=2/a.csv" })
        {
            folder.Write(file, "id\n1\n");
        }

        Assert.Equal(version1, TableReader.Digest(folder["table.csv"]));
        Assert.Equal(version1, TableReader.Digest(folder["plain"]));
        Assert.Equal(version1, TableReader.Digest(folder["first"], withPartitions: false));
        Assert.Equal(TableReader.Digest(folder["first"]), TableReader.Digest(folder["same"]));
        Assert.NotEqual(TableReader.Digest(folder["first"]), TableReader.Digest(folder["other"]));
    }
}
