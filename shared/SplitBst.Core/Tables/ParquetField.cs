using ParquetSharp;
using ParquetSharp.Schema;

namespace SplitBst.Core.Tables;

/// <summary>A top-level column of a Parquet file.</summary>
/// <param name="Name">As it is written.</param>
/// <param name="Leaf">The number of the file's column that holds its values.</param>
/// <param name="ItemLevel">For a list, the definition level from which an entry is an item, be it null; 0 for plain values.</param>
/// <param name="Obstacle">Why it cannot be read, to follow its name in a sentence; null if it can.</param>
internal sealed record ParquetField(string Name, int Leaf, int ItemLevel, string? Obstacle)
{
    public static List<ParquetField> AllOf(SchemaDescriptor schema)
    {
        using GroupNode root = schema.GroupNode;
        List<ParquetField> fields = [];
        int leaf = 0;
        for (int index = 0; index < root.FieldCount; index++)
        {
            using Node node = root.Field(index);
            int leaves = CountLeaves(node);
            string? obstacle = ObstacleIn(node, leaves == 1 ? schema.Column(leaf) : null);
            bool isList = obstacle is null && schema.Column(leaf).MaxRepetitionLevel > 0;
            int listLevel = node.Repetition == Repetition.Optional ? 1 : 0;
            fields.Add(new ParquetField(node.Name, leaf, isList ? listLevel + 1 : 0, obstacle));
            leaf += leaves;
        }

        return fields;
    }

    private static int CountLeaves(Node node)
    {
        if (node is not GroupNode group)
        {
            return 1;
        }

        int leaves = 0;
        for (int index = 0; index < group.FieldCount; index++)
        {
            using Node child = group.Field(index);
            leaves += CountLeaves(child);
        }

        return leaves;
    }

    private static string? ObstacleIn(Node node, ColumnDescriptor? onlyLeaf)
    {
        if (node is GroupNode group)
        {
            if (group.ConvertedType is ConvertedType.Map or ConvertedType.MapKeyValue)
            {
                return "is a map";
            }

            if (group.ConvertedType != ConvertedType.List)
            {
                return "is a struct";
            }

            if (onlyLeaf?.MaxRepetitionLevel != 1 || !IsListOfValues(group))
            {
                return "is a list of lists, maps or structs";
            }
        }

        return HasPlainType(onlyLeaf!) ? null : "holds intervals, shapes or values of an unknown type";
    }

    /// <summary>Today's lists have three levels: the list, a repeated group, the value. Older ones repeat the value itself.</summary>
    private static bool IsListOfValues(GroupNode list)
    {
        using Node repeated = list.Field(0);
        using Node? item = (repeated as GroupNode)?.Field(0);
        return repeated.Repetition == Repetition.Repeated && item is not GroupNode;
    }

    private static bool HasPlainType(ColumnDescriptor leaf)
    {
        try
        {
            using LogicalType type = leaf.LogicalType;
            return type.Type != LogicalTypeEnum.Interval;
        }
        catch (ArgumentOutOfRangeException)
        {
            // How the library answers for geometries, and for types newer than itself.
            return false;
        }
    }
}
