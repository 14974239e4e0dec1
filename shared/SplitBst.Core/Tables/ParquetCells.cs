using System.Buffers.Binary;
using System.Numerics;
using System.Runtime.InteropServices;
using ParquetSharp;
using SplitBst.Core.Features;

namespace SplitBst.Core.Tables;

/// <summary>Turns one column of a row group into cells, holding one page of it at a time.</summary>
internal static class ParquetCells
{
    private const int BatchSize = 1024;
    private const int LongestList = 1 << 22;
    private const int JulianDayOfEpoch = 2_440_588;

    public static IEnumerable<string> Of(ColumnReader column, ParquetField field)
    {
        using LogicalType type = column.ColumnDescriptor.LogicalType;
        int length = column.ColumnDescriptor.TypeLength;
        IEnumerable<Entry> entries = column switch
        {
            ColumnReader<bool> values => Entries(values, ParquetText.Boolean),
            ColumnReader<int> values when type is IntLogicalType { IsSigned: false } => Entries(values, value =>
                ValueText.Integer((uint)value)
            ),
            ColumnReader<int> values => Entries(values, Widened(SpellingOfIntegers(type))),
            ColumnReader<long> values => Entries(values, SpellingOfIntegers(type)),
            ColumnReader<Int96> values => Entries(values, LegacyTimestamp),
            ColumnReader<float> values => Entries(values, ValueText.Float),
            ColumnReader<double> values => Entries(values, ValueText.Double),
            ColumnReader<ByteArray> values => Entries(
                values,
                Copied<ByteArray>(SpellingOfBytes(type), value => (value.Pointer, value.Length))
            ),
            ColumnReader<FixedLenByteArray> values => Entries(
                values,
                Copied<FixedLenByteArray>(SpellingOfBytes(type), value => (value.Pointer, length))
            ),
            _ => throw new InvalidDataException("A column has an unknown physical type."),
        };
        return field.ItemLevel == 0 ? entries.Select(entry => entry.Text) : Lists(entries, field.ItemLevel);
    }

    private static IEnumerable<Entry> Entries<T>(ColumnReader<T> column, Func<T, string> spell)
        where T : unmanaged
    {
        short valueLevel = column.ColumnDescriptor.MaxDefinitionLevel;
        short[] definitions = new short[BatchSize];
        short[] repetitions = new short[BatchSize];
        var values = new T[BatchSize];
        while (column.HasNext)
        {
            long entries = column.ReadBatch(BatchSize, definitions, repetitions, values, out long valueCount);

            // Values of text point into the page, so none beyond those just read may be touched.
            if (entries == 0 || definitions.AsSpan(0, (int)entries).Count(valueLevel) != valueCount)
            {
                throw new InvalidDataException("A page has fewer values than it announces.");
            }

            int nextValue = 0;
            for (int entry = 0; entry < entries; entry++)
            {
                string text = definitions[entry] == valueLevel ? spell(values[nextValue++]) : "";
                yield return new Entry(text, definitions[entry], StartsRow: repetitions[entry] == 0);
            }
        }
    }

    private static IEnumerable<string> Lists(IEnumerable<Entry> entries, int itemLevel)
    {
        List<string> items = [];
        bool isInRow = false;
        foreach (Entry entry in entries)
        {
            if (entry.StartsRow && isInRow)
            {
                yield return Cell(items);
                items.Clear();
            }
            else if (!entry.StartsRow && !isInRow)
            {
                throw new InvalidDataException("A list starts in the middle of a row.");
            }

            isInRow = true;
            if (entry.Level >= itemLevel)
            {
                items.Add(entry.Text);
            }

            if (items.Count > LongestList)
            {
                throw new InvalidDataException("A list has more than 4 million values.");
            }
        }

        if (isInRow)
        {
            yield return Cell(items);
        }

        static string Cell(List<string> items) => items.Count == 0 ? "" : ItemList.Bracketed(items);
    }

    /// <summary>A time of day stays the count that is stored, which can be a number feature.</summary>
    private static Func<long, string> SpellingOfIntegers(LogicalType type)
    {
        int scale = (type as DecimalLogicalType)?.Scale ?? 0;
        string zone = type is TimestampLogicalType { IsAdjustedToUtc: true } ? "Z" : "+00:00";
        long perSecond = (type as TimestampLogicalType)?.TimeUnit switch
        {
            TimeUnit.Millis => 1_000,
            TimeUnit.Micros => 1_000_000,
            _ => 1_000_000_000,
        };
        return type switch
        {
            DecimalLogicalType => value => ParquetText.Decimal(value, scale),
            DateLogicalType => ParquetText.Date,
            TimestampLogicalType => value => ParquetText.Timestamp(value, perSecond, zone),
            IntLogicalType { IsSigned: false } => value => ValueText.Integer((ulong)value),
            _ => ValueText.Integer,
        };
    }

    private static Func<ReadOnlySpan<byte>, string> SpellingOfBytes(LogicalType type)
    {
        int scale = (type as DecimalLogicalType)?.Scale ?? 0;
        return type switch
        {
            DecimalLogicalType => bytes => ParquetText.Decimal(new BigInteger(bytes, isBigEndian: true), scale),
            UuidLogicalType => bytes => new Guid(bytes, bigEndian: true).ToString(),
            Float16LogicalType => bytes => ValueText.Float(BinaryPrimitives.ReadHalfLittleEndian(bytes)),
            _ => ValueText.Bytes,
        };
    }

    private static Func<int, string> Widened(Func<long, string> spell) => value => spell(value);

    private static Func<T, string> Copied<T>(Func<ReadOnlySpan<byte>, string> spell, Func<T, (nint Start, int Length)> locate)
    {
        byte[] buffer = new byte[64];
        return value =>
        {
            (nint start, int length) = locate(value);
            if (length > buffer.Length)
            {
                buffer = new byte[length];
            }

            if (length > 0)
            {
                Marshal.Copy(start, buffer, 0, length);
            }

            return spell(buffer.AsSpan(0, length));
        };
    }

    /// <summary>Spark's and Impala's INT96: nanoseconds of the day, then the Julian day. Far dates overflow here as they did in Spark.</summary>
    private static string LegacyTimestamp(Int96 value)
    {
        (long microsecondsOfDay, long nanoseconds) = Math.DivRem(((long)value.B << 32) | (uint)value.A, 1000);
        long microseconds = (((long)value.C - JulianDayOfEpoch) * TimeSpan.MicrosecondsPerDay) + microsecondsOfDay;
        return ParquetText.Timestamp(((Int128)microseconds * 1000) + nanoseconds, 1_000_000_000, zone: "");
    }

    /// <summary>A value, a null, or the mark of an empty list, with its definition level.</summary>
    private readonly record struct Entry(string Text, short Level, bool StartsRow);
}
