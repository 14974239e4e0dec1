using System.Globalization;
using SplitBst.Core.Features.Spellings;

namespace SplitBst.Serving.Api;

/// <summary>A float as an id. From the size at which neighbouring whole numbers round to one float, it could be any of them, and is none.</summary>
internal static class FloatId
{
    private const double SingleLimit = 1 << 24;
    private const double DoubleLimit = 1L << 53;

    /// <returns>Empty for NaN; null if it is too large.</returns>
    public static string? Of(string number, bool isSingle)
    {
        double value = isSingle ? float.Parse(number, CultureInfo.InvariantCulture) : double.Parse(number, CultureInfo.InvariantCulture);
        if (double.IsNaN(value))
        {
            return "";
        }

        if (Math.Abs(value) >= (isSingle ? SingleLimit : DoubleLimit))
        {
            return null;
        }

        if (double.IsInteger(value))
        {
            return ((long)value).ToString(CultureInfo.InvariantCulture);
        }

        string shortest = isSingle ? ((float)value).ToString(CultureInfo.InvariantCulture) : value.ToString(CultureInfo.InvariantCulture);
        return IdForm.Of(shortest, IdForm.KindOf(shortest));
    }
}
