using System.Globalization;
using System.Numerics;
using SplitBst.Core.Text;

namespace SplitBst.Serving.Settings;

/// <summary>Checks the text of a flag or a setting against its type, and says what is wanted in a user's words.</summary>
internal static class ValueKinds
{
    /// <returns>The rest of a sentence that starts with the flag or setting; null if the text fits, or any text does.</returns>
    public static string? FindMistake(string text, Type type)
    {
        type = type.GetElementType() ?? type;
        type = Nullable.GetUnderlyingType(type) ?? type;
        return FindRemedy(text, type) is { } remedy ? $"cannot be {Wording.Quote(text)}. {remedy}" : null;
    }

    private static string? FindRemedy(string text, Type type)
    {
        if (type.IsEnum)
        {
            // The parser also takes any number, and several names with commas between them.
            bool isChoice =
                Enum.TryParse(type, text, ignoreCase: true, out object? value) && Enum.IsDefined(type, value) && !text.Contains(',');
            return isChoice ? null : $"Choose from {Wording.List(Enum.GetNames(type).Select(name => name.ToLowerInvariant()))}.";
        }

        switch (Type.GetTypeCode(type))
        {
            case TypeCode.Boolean:
                return bool.TryParse(text, out _) ? null : "Give true or false.";
            case TypeCode.Int32:
                return FindWholeRemedy(text, int.MinValue, int.MaxValue);
            case TypeCode.Int64:
                return FindWholeRemedy(text, long.MinValue, long.MaxValue);
            case TypeCode.Single or TypeCode.Double:
                // The parser would read 0,5 as five.
                bool isNumber = double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double number);
                return isNumber && double.IsFinite(number) ? null : "Give a number such as 3 or 0.5, with a decimal point.";
            default:
                return null;
        }
    }

    private static string? FindWholeRemedy(string text, long least, long most)
    {
        if (!BigInteger.TryParse(text, NumberStyles.Integer, CultureInfo.InvariantCulture, out BigInteger number))
        {
            return "Give a whole number, in digits alone.";
        }

        return number < least || number > most ? $"Give a whole number of at most {Wording.Count(most)} in size." : null;
    }
}
