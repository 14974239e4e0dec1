using SplitBst.Core.Cells;

namespace SplitBst.Core.Preparation.Events;

internal enum SplitMethod
{
    Time,
    Random,
}

/// <summary>What <c>prepare events</c> is asked for. A column that is not named is found by its usual names.</summary>
internal sealed record EventOptions(string Log, string Folder)
{
    public string Party { get; init; } = "alice";

    public string? User { get; init; }

    public string? Item { get; init; }

    public string? Time { get; init; }

    public string? Outcome { get; init; }

    public IEnumerable<string> NamedColumns => new[] { User, Item, Time, Outcome }.OfType<string>();

    public double? PositiveAbove { get; init; }

    /// <summary>The outcomes that count as positive, where outcomes are words.</summary>
    public IReadOnlyList<string> Positive { get; init; } = [];

    public IReadOnlyList<string> Ignored { get; init; } = [];

    public string? Items { get; init; }

    /// <summary>Each partner's table, or null for a partner whose table is not at hand.</summary>
    public IReadOnlyDictionary<string, string?> Partners { get; init; } = new Dictionary<string, string?>();

    public int History { get; init; } = 20;

    public int Negatives { get; init; } = 1;

    public SplitMethod Split { get; init; }

    public double Validation { get; init; } = 0.1;

    public double Test { get; init; } = 0.1;

    public int Seed { get; init; } = 1234;

    public CellFormat Format { get; init; } = new();
}
