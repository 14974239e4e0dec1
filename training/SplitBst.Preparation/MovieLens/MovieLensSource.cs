using System.Globalization;
using System.IO.Compression;
using System.Text;
using SplitBst.Core;
using SplitBst.Core.Events;
using SplitBst.Core.Storage;
using SplitBst.Core.Tables;
using SplitBst.Core.Text;

namespace SplitBst.Preparation.MovieLens;

/// <summary>A MovieLens release, from a folder or the official zip: 100K, 1M, or the CSV files of the newer ones.</summary>
/// <param name="Ratings">With the stars as outcomes.</param>
/// <param name="Users">Rows of <see cref="UserColumns"/>; none in the newer releases.</param>
/// <param name="Movies">Rows of a movie, its genres between bars, and its year; none if the file is absent.</param>
internal sealed record MovieLensSource(EventLog Ratings, IReadOnlyList<string[]> Users, IReadOnlyList<string[]> Movies)
{
    public static readonly string[] UserColumns = ["user_id", "gender", "age_group", "occupation", "zip"];

    private const int FirstGenreFlag = 5;
    private const int GenreFlags = 19;

    /// <summary>The lower bounds by which 1M groups ages; 100K's exact ages are grouped alike.</summary>
    private static readonly int[] AgeGroups = [1, 18, 25, 35, 45, 50, 56];

    private static readonly string[] FileNames =
    [
        "ratings.dat",
        "users.dat",
        "movies.dat",
        "u.data",
        "u.user",
        "u.item",
        "ratings.csv",
        "movies.csv",
    ];

    private delegate void RecordReader(ReadOnlySpan<char> line, ReadOnlySpan<Range> fields);

    public static MovieLensSource Read(string path)
    {
        if (Directory.Exists(path))
        {
            return ReadFolder(path, path);
        }

        DirectoryInfo unpacked = Directory.CreateTempSubdirectory("splitbst-");
        try
        {
            using ZipArchive zip = FileErrors.Reading(path, () => ZipFile.OpenRead(path));
            foreach (ZipArchiveEntry entry in zip.Entries.Where(entry => FileNames.Contains(entry.Name)).DistinctBy(entry => entry.Name))
            {
                entry.ExtractToFile(Path.Combine(unpacked.FullName, entry.Name));
            }
            return ReadFolder(unpacked.FullName, path);
        }
        catch (InvalidDataException error)
        {
            throw new InputException(
                $"{path} is not a whole zip file. Give a zip from GroupLens, or the folder that one unpacks to.",
                error
            );
        }
        finally
        {
            unpacked.Delete(recursive: true);
        }
    }

    private static MovieLensSource ReadFolder(string folder, string shownAs)
    {
        return Has("ratings.dat")
                ? new(
                    Ratings("ratings.dat", "::"),
                    Table("users.dat", "::", 5, cells => [cells[0], cells[1], AgeGroup(cells[2]), cells[3], cells[4]]),
                    Table("movies.dat", "::", 3, cells => [cells[0], cells[2], YearIn(cells[1])])
                )
            : Has("u.data")
                ? new(
                    Ratings("u.data", "\t"),
                    Table("u.user", "|", 5, cells => [cells[0], cells[2], AgeGroup(cells[1]), cells[3], cells[4]]),
                    Table("u.item", "|", FirstGenreFlag + GenreFlags, cells =>
                        [
                            cells[0],
                            string.Join('|', Enumerable.Range(0, GenreFlags).Where(genre => cells[FirstGenreFlag + genre] == "1")),
                            YearIn(cells[1]),
                        ]
                    )
                )
            : Has("ratings.csv")
                ? new(
                    ReadCsvRatings(Path.Combine(folder, "ratings.csv")),
                    [],
                    Has("movies.csv") ? [.. ReadCsvMovies(Path.Combine(folder, "movies.csv"))] : []
                )
            : throw new InputException(
                $"{shownAs} has none of ratings.dat (MovieLens 1M), u.data (100K) and ratings.csv (newer releases). Give the folder that holds one, or the official zip."
            );

        bool Has(string name) => File.Exists(Path.Combine(folder, name));

        EventLog Ratings(string name, string separator)
        {
            var log = new EventLog(new("user_id"), new("target_movie_id"), new(), new("rating"), []);
            ReadRecords(name, separator, 4, (line, fields) =>
            {
                log.Users.Add(Digits(line[fields[0]]));
                log.Items.Add(Digits(line[fields[1]]));
                log.Outcomes!.Add(
                    line[fields[2]] is [>= '0' and <= '5'] or [>= '0' and <= '5', '.', '5'] ? line[fields[2]] : throw new FormatException()
                );
                log.Times.Add(long.Parse(line[fields[3]], NumberStyles.None, CultureInfo.InvariantCulture));
            });
            return log.Count > 0
                ? log
                : throw new InputException($"{Path.Combine(shownAs, name)} is empty. Unpack the whole data set again.");
        }

        List<string[]> Table(string name, string separator, int count, Func<string[], string[]> select)
        {
            List<string[]> rows = [];
            if (Has(name))
            {
                ReadRecords(name, separator, count, (line, _) =>
                    rows.Add(select(line.ToString().Split(separator, StringSplitOptions.TrimEntries)))
                );
            }

            return rows;
        }

        void ReadRecords(string name, string separator, int count, RecordReader read)
        {
            string path = Path.Combine(folder, name);
            Span<Range> fields = stackalloc Range[count + 1];
            int number = 0;

            // In a UTF-8 title, the byte 0x85 is part of a letter and ends no line.
            string text = FileErrors.Reading(path, () => File.ReadAllText(path, Encoding.Latin1)).Replace('\u0085', '?');
            foreach (ReadOnlySpan<char> line in text.EnumerateLines())
            {
                number++;
                try
                {
                    if (!line.IsWhiteSpace())
                    {
                        read(line, Split(line, separator, fields) == count ? fields : throw new FormatException());
                    }
                }
                catch (Exception error) when (error is FormatException or OverflowException)
                {
                    throw new InputException(
                        $"{Path.Combine(shownAs, name)}, line {number}: {Wording.Quote(line)} is not a MovieLens record of {count} fields. Use the file as GroupLens publishes it.",
                        error
                    );
                }
            }
        }
    }

    private static int Split(ReadOnlySpan<char> line, string separator, Span<Range> fields)
    {
        int count = 0,
            start = 0;
        for (int at = 0; at <= line.Length - separator.Length && count < fields.Length - 1; at++)
        {
            if (line[at] == separator[0] && line[at + separator.Length - 1] == separator[^1])
            {
                (fields[count++], start) = (start..at, at + separator.Length);
                at = start - 1;
            }
        }

        fields[count++] = start..;
        return count;
    }

    private static EventLog ReadCsvRatings(string path)
    {
        var columns = new EventColumns("userId", "movieId", "timestamp", "rating") { OutcomeIsNumber = true };
        EventLog log = new EventLogReader(path, columns, new())
        {
            CheckOutcome = rating => MovieLensRecipes.Liked.IsPositive(rating),
        }.Read();
        (log.Users.Name, log.Items.Name) = ("user_id", "target_movie_id");
        return log;
    }

    /// <summary>A title ends in its year, such as "(1995)", unless that is not known.</summary>
    private static string YearIn(string title) =>
        title.Trim() is [.., '(', _, _, _, _, ')'] and var dated && dated[^5..^1].All(char.IsAsciiDigit) ? dated[^5..^1] : "";

    private static IEnumerable<string[]> ReadCsvMovies(string path)
    {
        using var table = new TableReader(path, ["movieId", "genres", "title"]);
        while (table.Read())
        {
            yield return [table.Key(0).ToString(), table.Text(1).ToString(), YearIn(table.Text(2).ToString())];
        }
    }

    private static ReadOnlySpan<char> Digits(ReadOnlySpan<char> id) =>
        id.IsEmpty || id.ContainsAnyExceptInRange('0', '9') ? throw new FormatException() : id;

    private static string AgeGroup(string age) =>
        AgeGroups.LastOrDefault(bound => bound <= int.Parse(age, CultureInfo.InvariantCulture), 1).ToString(CultureInfo.InvariantCulture);
}
