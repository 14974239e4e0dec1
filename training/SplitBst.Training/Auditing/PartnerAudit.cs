using SplitBst.Core;
using SplitBst.Core.Features;
using SplitBst.Core.Jobs;
using SplitBst.Core.Randomness;
using SplitBst.Core.Tables;
using SplitBst.Training.Data;
using SplitBst.Training.Loop;
using SplitBst.Training.Model;
using SplitBst.Training.Parties;
using SplitBst.Training.Partnering;

namespace SplitBst.Training.Auditing;

/// <summary>How often the label party guesses one of a partner's features.</summary>
/// <param name="Name">The feature. For a list it is the last value, and for a scaled number whether it is above the mean.</param>
/// <param name="Majority">By always naming the commonest value.</param>
/// <param name="Served">From the cut layer that serving gives.</param>
/// <param name="Training">From the mean of all that it received for the row in training.</param>
internal sealed record FeatureLeak(string Name, double Majority, double Served, double Training)
{
    public double Worst => Math.Max(Served, Training);
}

/// <param name="Partner">Its name.</param>
/// <param name="LabelsFromGradients">What it learns of the labels from gradients.</param>
/// <param name="LabelsFromRequests">And from the requests themselves.</param>
/// <param name="LabelsFromCutLayer">The AUC of its own trained cut layer for the labels of training rows, given a few of them.</param>
/// <param name="Features">What the label party learns of its features.</param>
internal sealed record PartnerLeak(
    string Partner,
    GradientLeak LabelsFromGradients,
    RequestLeak LabelsFromRequests,
    double? LabelsFromCutLayer,
    IReadOnlyList<FeatureLeak> Features
);

/// <summary>Listens on the link to one partner through a run, as each of the two sides could, and then makes their guesses.</summary>
internal sealed class PartnerAudit : IWireTap
{
    private const int MostMarkedRows = 10_000;

    private readonly RowJoin _join;
    private readonly LabelData _data;
    private readonly int _knownRows;
    private readonly int[] _trainingRows;
    private readonly int[] _labelSample;
    private readonly int[] _slotSample;
    private readonly Dictionary<int, (float[] Sum, int Count)?> _received;
    private readonly RequestAttack _requests;
    private GradientAttack? _attack;

    public PartnerAudit(RowJoin join, RunPlan plan, int knownRows)
    {
        (_join, _data, _knownRows) = (join, plan.Data, knownRows);
        _requests = new RequestAttack(join, plan);
        _trainingRows = [.. plan.Splits.Train.Where(row => join.SlotOfRow[row] != KeyIndex.Absent)];
        _labelSample = Draw([.. _trainingRows]);
        _slotSample = Draw([.. _trainingRows.Select(row => join.SlotOfRow[row]).Distinct()]);
        _received = _slotSample.ToDictionary(slot => slot, _ => ((float[], int)?)null);
    }

    public void Uses(int[] uses) => _requests.Uses(uses);

    public void CutLayer(AskedRows asked, float[] values)
    {
        _requests.Observe(asked);
        int[] slots = asked.Slots;
        int width = values.Length / slots.Length;
        for (int row = 0; row < slots.Length && asked.Step is not null; row++)
        {
            if (_received.TryGetValue(slots[row], out var before))
            {
                (float[] sum, int count) = before ?? (new float[width], 0);
                Floats.AddScaled(sum, values.AsSpan(row * width, width), 1);
                _received[slots[row]] = (sum, count + 1);
            }
        }
    }

    public void Gradient(AskedRows asked, float[] values)
    {
        _attack ??= new GradientAttack(_join.Slots, _data.Labels.Length, values.Length / asked.Slots.Length);
        _attack.Observe(asked.Slots, values, _data.LabelsOf(asked.Rows), _requests.SupposedRows(asked));
    }

    /// <param name="partner">After its export.</param>
    /// <param name="link">The job's settings.</param>
    public PartnerLeak Result(LocalPartner partner, LinkSettings link)
    {
        GradientLeak? gradients = _attack is null
            ? GradientLeak.None
            : _attack.Result(_trainingRows, SlotsOf(_trainingRows), _data.LabelsOf(_trainingRows));
        if (gradients is null || _slotSample.Length < 2)
        {
            throw new InputException(
                $"There is too little of {_join.Partner.Name} to audit: it takes two of its rows, and two batches with both classes. Use more rows, or another training.batch_size."
            );
        }

        int width = partner.Network.Width;
        float[][] own =
        [
            .. SlotsOf(_labelSample)
                .Chunk(PartyNetwork.ScoringBatch)
                .SelectMany(slots => partner.Network.Infer(partner.BatchOf(slots)).Chunk(width)),
        ];
        double fromCutLayer = ProbesOn(own).AucOf(_data.LabelsOf(_labelSample));

        MatrixCodec codec = new MatrixCodec(link, width).ForScoring();
        Probes served = ProbesOn([
            .. _slotSample
                .Chunk(PartyNetwork.ScoringBatch)
                .SelectMany(slots => codec.Decode(partner.InferAsync(slots).Result.Span, slots.Length).Chunk(width)),
        ]);
        // A partner that takes no part in the steps gives training the cut layers that it serves.
        Probes training = _attack is null
            ? served
            : ProbesOn([
                .. _slotSample.Select(slot =>
                    _received[slot] is (float[] sum, int count) ? Array.ConvertAll(sum, value => value / count) : new float[width]
                ),
            ]);
        FeatureBatch truth = partner.BatchOf(_slotSample);
        return new PartnerLeak(
            _join.Partner.Name,
            gradients,
            _requests.Result(),
            double.IsNaN(fromCutLayer) ? null : fromCutLayer,
            [
                .. truth
                    .Features.Select(
                        (feature, index) =>
                        {
                            int[] values =
                            [
                                .. Enumerable
                                    .Range(1, truth.Rows)
                                    .Select(end => (end * feature.Length) - 1)
                                    .Select(last =>
                                        feature.IsScaled ? Math.Sign(truth.Numbers(index).Span[2 * last]) : (int)truth.Ids(index).Span[last]
                                    ),
                            ];
                            (double accuracy, double majority) = served.AccuracyOf(values);
                            return new FeatureLeak(feature.Name, majority, accuracy, training.AccuracyOf(values).Accuracy);
                        }
                    )
                    .Where(leak => leak.Name != _join.Partner.Log?.Item),
            ]
        );
    }

    private int[] SlotsOf(int[] rows) => Array.ConvertAll(rows, row => _join.SlotOfRow[row]);

    private Probes ProbesOn(float[][] vectors) => new(vectors, Math.Min(_knownRows, vectors.Length / 2));

    private int[] Draw(int[] all)
    {
        new SeededRandom(0, "audit").Shuffle<int>(all);
        return all[..Math.Min(all.Length, _knownRows + MostMarkedRows)];
    }
}
