using SplitBst.Core.Features;
using SplitBst.Core.Text;
using SplitBst.Serving.Api;
using SplitBst.Serving.Hosting;
using SplitBst.Serving.Label;

namespace SplitBst.Serving.OpenInference;

/// <summary>The inputs of an Open Inference Protocol request, one tensor for each column.</summary>
internal sealed class InferRequest : IScoringRequest
{
    private const int MostInputs = 1024;

    /// <summary>Fills the short rows of a history of integers. A history of BYTES uses empty strings.</summary>
    private const string IntegerPadding = "-1";

    private readonly Dictionary<string, InputTensor> _inputs = [];
    private readonly int _rows;

    public InferRequest(JsonValueAt body, ReadOnlySpan<byte> binary, Limits limits)
    {
        var reader = new ByteReader(binary, "The binary data");
        foreach (JsonValueAt input in body.Required("inputs").Items(MostInputs))
        {
            var tensor = InputTensor.Read(input, ref reader, limits);
            _rows = _inputs.Count == 0 ? tensor.Rows : _rows;
            if (tensor.Rows != _rows || !_inputs.TryAdd(tensor.Name, tensor))
            {
                throw input.Mistake($"must have a name of its own, and {_rows} rows like the first input.");
            }
        }

        reader.RequireEnd();
    }

    public FeatureBatch Encode(FeatureEncoder encoder)
    {
        InputTensor[] columns = [.. encoder.Features.Select(feature => Input(feature.Name, isList: feature.Type != FeatureType.Category))];
        var batch = new FeatureBatch(encoder, _rows);
        while (batch.Rows < _rows)
        {
            batch.Add(new TensorRow(columns, batch.Rows));
        }

        return batch;
    }

    public string[] Keys(string column) => Array.ConvertAll(Input(column, isList: false).Elements, key => IdText.Normalize(key).ToString());

    private InputTensor Input(string name, bool isList) => _inputs.GetValueOrDefault(name) switch
    {
        null => throw RequestException.Bad($"There is no input {Wording.Quote(name)}. The model's metadata lists the inputs."),
        { Width: not 1 } when !isList => throw RequestException.Bad($"The input {Wording.Quote(name)} has one value a row. Give it the shape [rows] or [rows, 1]."),
        var tensor => tensor,
    };

    private sealed class TensorRow(InputTensor[] columns, int row) : IRawRow
    {
        public ReadOnlySpan<char> Text(int column) => columns[column].Elements[row];

        public void ReadItems(int column, ItemList items)
        {
            InputTensor tensor = columns[column];
            foreach (string element in tensor.Elements.AsSpan(row * tensor.Width, tensor.Width))
            {
                items.Add(!tensor.IsText && element == IntegerPadding ? "" : element);
            }
        }
    }
}
