namespace SplitBst.Training.Model;

internal static class Tune
{
    public static float Of(string name, float usual) =>
        Environment.GetEnvironmentVariable(name) is { } text ? float.Parse(text, System.Globalization.CultureInfo.InvariantCulture) : usual;
}
