using System.Globalization;
using System.IO.Compression;
using System.Text;
using SplitBst.Core.Storage;
using SplitBst.Core.Text;

namespace SplitBst.Core.Preparation.MovieLens;

internal readonly record struct Rating(int User, int Movie, int Stars, long Time);

internal sealed record UserProfile(int User, string Gender, string AgeGroup, string Occupation);

/// <summary>The ratings and users of MovieLens 1M or 100K, from a folder or the official zip.</summary>
internal sealed record MovieLensSource(IReadOnlyList<Rating> Ratings, IReadOnlyList<UserProfile> Users)
{
    /// <summary>The lower bounds by which 1M groups ages; 100K's exact ages are grouped alike.</summary>
    private static readonly int[] AgeGroups = [1, 18, 25, 35, 45, 50, 56];

    private static readonly Layout[] Layouts =
    [
        new("ratings.dat", "::", "users.dat", "::", GenderField: 1, AgeField: 2),
        new("u.data", "\t", "u.user", "|", GenderField: 2, AgeField: 1),
    ];

    public static MovieLensSource Read(string path)
    {
        if (Directory.Exists(path))
        {
            return Read(path, name => Path.Combine(path, name) is var file && File.Exists(file) ? FileErrors.Reading(file, () => File.OpenRead(file)) : null);
        }

        try
        {
            using ZipArchive zip = FileErrors.Reading(path, () => ZipFile.OpenRead(path));
            return Read(path, name => zip.Entries.FirstOrDefault(entry => entry.Name == name)?.Open());
        }
        catch (InvalidDataException error)
        {
            throw new InputException($"{path} is not a whole zip file. Give ml-1m.zip, ml-100k.zip, or the folder that one unpacks to.", error);
        }
    }

    private static MovieLensSource Read(string path, Func<string, Stream?> open)
    {
        foreach (Layout layout in Layouts)
        {
            using Stream? ratings = open(layout.RatingsFile);
            if (ratings is null)
            {
                continue;
            }

            using Stream users = open(layout.UsersFile)
                ?? throw new InputException($"{path} has {layout.RatingsFile} but no {layout.UsersFile}. Unpack the whole data set again.");
            return new MovieLensSource(
                ReadLines(ratings, Path.Combine(path, layout.RatingsFile), layout.RatingsSeparator, fields: 4, cells =>
                    new Rating(Whole(cells[0]), Whole(cells[1]), Whole(cells[2]), long.Parse(cells[3], CultureInfo.InvariantCulture))),
                ReadLines(users, Path.Combine(path, layout.UsersFile), layout.UsersSeparator, fields: 5, cells =>
                    new UserProfile(Whole(cells[0]), cells[layout.GenderField].Trim(), AgeGroup(Whole(cells[layout.AgeField])), cells[3].Trim())));
        }

        throw new InputException($"{path} has neither ratings.dat (MovieLens 1M) nor u.data (MovieLens 100K). Give the folder that holds one of them, or the official zip.");
    }

    private static List<T> ReadLines<T>(Stream stream, string place, string separator, int fields, Func<string[], T> parse)
    {
        List<T> records = [];
        using var reader = new StreamReader(stream, Encoding.Latin1);
        for (int number = 1; reader.ReadLine() is { } line; number++)
        {
            try
            {
                if (!string.IsNullOrWhiteSpace(line))
                {
                    string[] cells = line.Split(separator);
                    records.Add(cells.Length == fields ? parse(cells) : throw new FormatException());
                }
            }
            catch (Exception error) when (error is FormatException or OverflowException)
            {
                throw new InputException($"{place}, line {number}: {Wording.Quote(line)} is not a MovieLens record of {fields} fields. Use the file as GroupLens publishes it.", error);
            }
        }

        return records.Count > 0 ? records : throw new InputException($"{place} is empty. Unpack the whole data set again.");
    }

    private static int Whole(string text) => int.Parse(text, CultureInfo.InvariantCulture);

    private static string AgeGroup(int age) => AgeGroups.LastOrDefault(bound => bound <= age, 1).ToString(CultureInfo.InvariantCulture);

    private sealed record Layout(string RatingsFile, string RatingsSeparator, string UsersFile, string UsersSeparator, int GenderField, int AgeField);
}
