using System.Globalization;
using SplitBst.Core.Randomness;

namespace SplitBst.Tests.Support;

/// <summary>Made-up raw files as a shop would export them. A rating depends on the item's genre and price, the customer's age, and the rating before.</summary>
internal static class RawShop
{
    private static readonly string[] Genres = ["comedy", "drama", "horror", "sport"];

    public static void Write(Scratch folder, int events = 6000)
    {
        var random = new SeededRandom(1, "raw");
        (int Genre, double Price)[] items =
        [
            .. Enumerable.Range(0, 60).Select(_ => (random.Next(Genres.Length), Math.Round(5 + (random.NextDouble() * 90), 2))),
        ];
        int[] ages = [.. Enumerable.Range(0, 100).Select(_ => 18 + random.Next(60))],
            last = new int[ages.Length];
        folder.Write(
            "items.csv",
            "item_id,title,genres,price\n"
                + string.Concat(items.Select((item, id) => Line($"i{id},\"Title {id}, part {id}\",{Genres[item.Genre]}|all,{item.Price}")))
        );
        folder.Write(
            "customers.csv",
            "user_id,age,country\n"
                + string.Concat(ages.Select((age, id) => Line($"{id:D3},{(id % 10 == 9 ? "" : age)},{(id % 2 == 0 ? "NA" : "DE")}")))
        );
        folder.Write(
            "ratings.csv",
            "user_id,item_id,time,rating,device\n"
                + string.Concat(
                    Enumerable
                        .Range(0, events)
                        .Select(happening =>
                        {
                            int user = random.Next(ages.Length),
                                item = random.Next(items.Length);
                            double liking =
                                (items[item].Genre == 0 ? 2 : 0)
                                - (items[item].Price / 40)
                                + ((ages[user] - 48) / 25.0)
                                + (last[user] > 3 ? 1.5 : 0)
                                + (0.7 * random.NextGaussian());
                            last[user] = liking > 0 ? 4 + random.Next(2) : 1 + random.Next(3);
                            return Line(
                                $"{user:D3},i{item},{new DateTime(2024, 1, 1).AddMinutes(17 * happening):yyyy-MM-dd HH:mm:ss},{last[user]},{(happening % 3 == 0 ? "phone" : "web")}"
                            );
                        })
                )
        );
    }

    private static string Line(FormattableString text) => text.ToString(CultureInfo.InvariantCulture) + "\n";
}
