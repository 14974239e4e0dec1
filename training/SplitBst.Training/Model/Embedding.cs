namespace SplitBst.Training.Model;

/// <summary>For each id, the rows of a table whose weighted sum is its embedding: its own row, and one for each of its attributes' values.</summary>
internal sealed class Composition
{
    private readonly int[] _starts;
    private readonly (int Row, float Share)[] _parts;

    public Composition(int tableRows, IEnumerable<IEnumerable<(int Row, float Share)>> partsOfEachId)
    {
        List<int> starts = [0];
        List<(int, float)> parts = [];
        foreach (IEnumerable<(int, float)> partsOfId in partsOfEachId)
        {
            parts.AddRange(partsOfId);
            starts.Add(parts.Count);
        }

        (TableRows, _starts, _parts) = (tableRows, [.. starts], [.. parts]);
    }

    public int TableRows { get; }

    /// <summary>An id has so many parts, as with a vector among its attributes, that a batch should add them up only once.</summary>
    public bool IsDear => _parts.Length > 16L * _starts.Length;

    public ReadOnlySpan<(int Row, float Share)> PartsOf(long id) => _parts.AsSpan(_starts[id].._starts[id + 1]);
}

/// <summary>The vector of each id of a vocabulary.</summary>
internal sealed class Embedding(
    ParameterSet parameters,
    string name,
    int ids,
    int width,
    Composition? composition = null,
    Func<int, double>? initial = null
)
{
    public Parameter Table { get; } =
        initial is null
            ? parameters.Table(name, composition?.TableRows ?? ids, width)
            : parameters.Given(name, initial, isTable: true, composition?.TableRows ?? ids, width);

    public int Ids => ids;

    public int Width => width;

    /// <summary>Every id's vector, [ids, width]. An exported graph holds this, so it needs no attributes.</summary>
    public float[] Folded()
    {
        float[] vectors = new float[ids * width];
        Gather([.. Enumerable.Range(0, ids).Select(id => (long)id)], vectors);
        return vectors;
    }

    public void Gather(ReadOnlySpan<long> wanted, Span<float> vectors)
    {
        vectors.Clear();
        Dictionary<long, int>? firstOf = composition?.IsDear == true ? [] : null;
        for (int index = 0; index < wanted.Length; index++)
        {
            if (firstOf?.TryAdd(wanted[index], index) == false)
            {
                vectors.Slice(firstOf[wanted[index]] * width, width).CopyTo(vectors[(index * width)..]);
                continue;
            }
            if (composition is null)
            {
                Floats.AddScaled(vectors.Slice(index * width, width), Table.CurrentRow((int)wanted[index]), 1);
                continue;
            }

            foreach ((int row, float share) in composition.PartsOf(wanted[index]))
            {
                Floats.AddScaled(vectors.Slice(index * width, width), Table.CurrentRow(row), share);
            }
        }
    }

    public void AddGradients(ReadOnlySpan<long> wanted, ReadOnlySpan<float> gradients)
    {
        if (composition?.IsDear != true)
        {
            AddEach(wanted, gradients);
            return;
        }
        OrderedDictionary<long, bool> distinct = [];
        float[] sums = new float[gradients.Length];
        for (int index = 0; index < wanted.Length; index++)
        {
            distinct.TryAdd(wanted[index], true, out int place);
            Floats.AddScaled(sums.AsSpan(place * width, width), gradients.Slice(index * width, width), 1);
        }
        AddEach([.. distinct.Keys], sums);
    }

    private void AddEach(ReadOnlySpan<long> wanted, ReadOnlySpan<float> gradients)
    {
        for (int index = 0; index < wanted.Length; index++)
        {
            if (composition is null)
            {
                Floats.AddScaled(Table.TouchGradient((int)wanted[index]), gradients.Slice(index * width, width), 1);
                continue;
            }

            foreach ((int row, float share) in composition.PartsOf(wanted[index]))
            {
                Floats.AddScaled(Table.TouchGradient(row), gradients.Slice(index * width, width), share);
            }
        }
    }
}
