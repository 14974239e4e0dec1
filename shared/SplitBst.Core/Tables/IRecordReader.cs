namespace SplitBst.Core.Tables;

/// <summary>The rows of a text file or a sheet, as fields that have no names yet.</summary>
internal interface IRecordReader : IDisposable
{
    /// <summary>The number of the current line or row, from 1.</summary>
    long Position { get; }

    int FieldCount { get; }

    /// <summary>Whether the current row has bytes that its encoding does not know.</summary>
    bool HasBadBytes { get; }

    bool Read();

    ReadOnlySpan<char> Field(int field);
}
