using System.Diagnostics;
using SplitBst.Core.Jobs;
using SplitBst.Core.Text;
using SplitBst.Training.Checkpoints;
using SplitBst.Training.Data;
using SplitBst.Training.Loop;
using SplitBst.Training.Optimisation;
using SplitBst.Training.Parties;
using static System.FormattableString;

namespace SplitBst.Training.Partnering;

/// <summary>A partner's training on its own log, as the label party of a job without partners. Its base model is what it then serves.</summary>
internal sealed class OwnTraining
{
    /// <summary>Steps beside the label party's are numbered from here, so that they draw other dropout than any other pass.</summary>
    private const long FirstStepAlongside = 1L << 40;

    private readonly Job _job;
    private readonly CheckpointStore _checkpoints;
    private readonly RunPlan _plan;
    private readonly SplitNetwork _network;
    private readonly Action<string> _log;
    private readonly string _runId;
    private (long Epoch, ReadOnlyMemory<int> Rows) _order = (-1, default);

    public OwnTraining(Job job, PartySpec party, LogExamples examples, CheckpointStore checkpoints, Action<string> log)
    {
        _checkpoints = checkpoints;
        _job = job.OfOwnLog(party, examples.Data.Rows.SplitSizes[0]);
        _log = log;
        _runId = examples.HeldOutFrom is double start ? Invariant($"before-{BitConverter.DoubleToUInt64Bits(start):x}") : "all";
        _plan = new RunPlan(_job, examples.Data, [], new RunBasis(Secret: [])) { Fingerprint = checkpoints.Fingerprint };
        _network = new SplitNetwork(_job, _plan, [], new RunPoint(_runId, 0), log, CancellationToken.None);
    }

    public PartyNetwork Network => _network.Own!;

    public IReadOnlyList<Learner> Learners => _network.Learners;

    /// <summary>Trains to the best epoch. It depends on nothing but the partner's own side, so it always goes on from a checkpoint that fits.</summary>
    public void Run(Team? team, CancellationToken cancellation)
    {
        PartySpec party = _job.LabelParty;
        string what = party.Log!.Outcome is { } outcome ? Wording.Quote(outcome.Column) : "the next item";
        _log(
            $"{party.Name} learns {what} from its own log: {Wording.Count(_plan.Splits.Train.Length)} events, and {Wording.Count(_plan.Splits.Validation.Length)} to validate"
        );
        var progress = new ProgressLines(_log);
        var loop = new EpochLoop(
            _job,
            _network,
            _plan,
            new TrainingOptions
            {
                Log = line => _log($"{party.Name}'s own {line}"),
                Progress = done =>
                    progress.Report(() =>
                        $"{party.Name}'s own epoch {done.Epoch} has done {Wording.Count(done.RowsDone)} of {Wording.Count(done.Rows)} events"
                    ),
                Team = team,
            }
        );
        if (_checkpoints.Usable(resumedRun: "").Where(saved => saved.RunId == _runId).MaxBy(saved => saved.Step) is { } newest)
        {
            loop.Restore(_checkpoints.Restore(_runId, newest.Step, Learners));
            _log($"{party.Name} goes on from step {Wording.Count(newest.Step)} of its own training");
        }
        long savedAt = Stopwatch.GetTimestamp();
        foreach (LoopPosition position in loop.Run())
        {
            bool isStopped = cancellation.IsCancellationRequested;
            if (isStopped || position.RowsDone == 0 || Stopwatch.GetElapsedTime(savedAt) >= _job.Timeouts.CheckpointInterval)
            {
                _checkpoints.Save(_runId, loop.Step, _plan.Basis, Learners, position);
                savedAt = Stopwatch.GetTimestamp();
            }
            if (isStopped)
            {
                throw new RunStoppedException(
                    $"Stopped after a checkpoint of {party.Name}'s own training, which the next run goes on from."
                );
            }
        }
        _network.ShareWith(team: null);
        _network.Settle();
    }

    /// <summary>Learns from one batch of its own, and steps with whatever other gradient the base model has gathered.</summary>
    public void StepAlongside(long step)
    {
        (long epoch, long batch) = Math.DivRem(step, _plan.StepsPerEpoch);
        if (_order.Epoch != epoch)
        {
            _order = (epoch, _plan.SeededOrder(_plan.Settings.Epochs + 1 + (int)epoch));
        }
        int first = (int)batch * _plan.Settings.BatchSize;
        int[] rows = _order.Rows[first..Math.Min(_order.Rows.Length, first + _plan.Settings.BatchSize)].ToArray();
        _network.Learn(_network.Begin(FirstStepAlongside + step, rows));
    }
}
