using System.Globalization;
using SplitBst.Core.Cells;

namespace SplitBst.Core.Features.Codecs;

/// <summary>A fixed number of numbers, each scaled by itself.</summary>
internal sealed class VectorCodec(int length, StoredCodec? fitted) : IValueCodec
{
    private readonly NumberCodec[] _places =
    [
        .. Enumerable.Range(0, length).Select(place => new NumberCodec(takesLog: false, ScaleOf(fitted, place))),
    ];

    /// <summary>As an attribute: a row for each place, and one for a missing vector.</summary>
    public int Size => length + 1;

    public int Blank => _places[0].Blank;

    public int Unseen => Blank;

    /// <summary>Programs write vectors, so <c>1.200</c> is not taken for twelve hundred.</summary>
    public static double NumberOf(ReadOnlySpan<char> text, CellParser parser) =>
        double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double number) && double.IsFinite(number)
            ? number
            : parser.Number(text);

    public NumberCodec At(int place) => _places[place];

    public int Encode(ReadOnlySpan<char> text, CellParser parser) => Encode(text, parser, place: 0);

    /// <param name="items">All of its numbers, or none if it is missing.</param>
    /// <param name="parser">For spellings other than the plain one.</param>
    /// <param name="encoded">[length]</param>
    public void Encode(ItemList items, CellParser parser, Span<int> encoded)
    {
        if (items.Count == 0 || (items.Count == 1 && CellParser.IsMissing(items[0])))
        {
            encoded.Fill(Blank);
            return;
        }
        if (items.Count != length)
        {
            throw new CellException($"it has {items.Count} numbers, and the vector has {length}. Give all of them, or leave it empty.");
        }
        for (int place = 0; place < length; place++)
        {
            encoded[place] = Encode(items[place], parser, place);
        }
    }

    public StoredCodec Store() => fitted ?? new();

    private static StoredCodec? ScaleOf(StoredCodec? fitted, int place) =>
        fitted is null ? null : new(Mean: fitted.Means!.ElementAt(place), Deviation: fitted.Deviations!.ElementAt(place));

    private int Encode(ReadOnlySpan<char> text, CellParser parser, int place) =>
        NumberOf(text, parser) is var number && double.IsNaN(number)
            ? Blank
            : _places[place].Apply((float)Math.Clamp(number, float.MinValue, float.MaxValue));
}
