using System.Diagnostics;
using SplitBst.Core.Bundles;
using SplitBst.Core.Jobs;
using SplitBst.Core.Storage;
using SplitBst.Core.Text;
using SplitBst.Training.Checking;
using SplitBst.Training.Checkpoints;
using SplitBst.Training.Data;
using SplitBst.Training.Parties;

namespace SplitBst.Training.Loop;

/// <summary>The label party's run from first contact to committed bundles. After a lost connection it goes back to the last common checkpoint.</summary>
internal sealed class TrainingRun(
    Job job,
    LabelData data,
    IReadOnlyList<IPartner> partners,
    ModelFolder output,
    TrainingOptions options,
    Stopwatch sinceStart,
    CancellationToken cancellation
)
{
    private const int FruitlessAttempts = 10;
    private static readonly TimeSpan Heartbeat = TimeSpan.FromSeconds(2);

    private readonly Action<string> _log = options.Log ?? (_ => { });
    private readonly CheckpointStore _checkpoints = new(job, job.LabelParty, output, options.Log ?? (_ => { }));
    private TimeSpan _checkpointInterval = job.Timeouts.CheckpointInterval;
    private RunPoint? _saved;
    private long? _trainingSince;
    private TimeSpan _preparation;
    private string[]? _warnings;

    /// <summary>Those that take part until the end. Sealed ones have done their part before the first step.</summary>
    private IReadOnlyList<IPartner> Online => job.LabelProtection.Sealed ? [] : partners;

    public TrainingResult Run()
    {
        if (options.Resume && _checkpoints.NewestRun() is { } runId)
        {
            _saved = new RunPoint(runId, 0);
        }
        else if (!options.Resume && !_checkpoints.IsEmpty)
        {
            _log($"warning: starting afresh, although there is an unfinished run that {Caller.Resume} would go on with");
        }

        var meeting = new Meeting(job, data, partners, _checkpoints, options.Resume, _log);
        for (int fruitless = 1; ; fruitless++)
        {
            RunPoint? before = _saved;
            try
            {
                return Attempt(meeting);
            }
            catch (PeerLostException lost)
            {
                fruitless = _saved?.Step > before?.Step ? 0 : fruitless;
                if (fruitless == FruitlessAttempts)
                {
                    throw new TimeoutException(
                        $"The connection to a partner broke {FruitlessAttempts} times without progress ({lost.Message.TrimEnd('.')}). Check the link, then go on with {Caller.Resume}.",
                        lost
                    );
                }

                // A link that breaks more often than checkpoints are taken would never get anywhere.
                if (_trainingSince is long since)
                {
                    _checkpointInterval = new[] { _checkpointInterval, Stopwatch.GetElapsedTime(since) / 2 }.Min();
                }

                _log($"warning: lost a partner ({lost.Message.TrimEnd('.')}); reconnecting");
            }
        }
    }

    private TrainingResult Attempt(Meeting meeting)
    {
        _trainingSince = null;
        (PartnerJoin[] joins, RunPoint from, Checkpoint? common) = meeting.Hold(_saved?.RunId, cancellation);
        if (from.Step == 0 && _warnings is null)
        {
            KeepFinishedRun(meeting);
        }
        RunBasis basis =
            common is null && job.LabelProtection.IsNoisy ? _checkpoints.Secrets.Begin(context: []) : _checkpoints.BasisAt(from);
        var plan = new RunPlan(job, data, joins, basis) { Fingerprint = _checkpoints.Fingerprint };
        Spill.Trim();
        RowSplits splits = plan.Splits;
        if (_warnings is null)
        {
            _warnings =
            [
                .. DataReview.Warnings(job, data, splits, [.. joins.Select(join => new ReviewedPartner(join.Rows, join.Partner.Table))]),
            ];
            Warn(_warnings);
            Warn(ExposureWarnings.Of(job, plan, joins));
        }
        _log(
            $"rows: {Wording.Count(splits.Train.Length)} train, {Wording.Count(splits.Validation.Length)} validation, {Wording.Count(splits.Test.Length)} test"
        );
        Spill.Trim();
        var network = new SplitNetwork(job, plan, joins, common?.PartnersPoint ?? from, _log, cancellation);
        var loop = new EpochLoop(job, network, plan, options);
        if (from.Step > 0)
        {
            loop.Restore(_checkpoints.Restore(from.RunId, from.Step, network.Learners));
            _log($"resuming at step {Wording.Count(from.Step)}");
        }

        (_saved, _preparation) = (from, _preparation == default ? sinceStart.Elapsed : _preparation);
        Train(loop, network, from.RunId, plan.Basis);
        return Export(loop, network, plan, from.RunId);
    }

    private void KeepFinishedRun(Meeting meeting)
    {
        if (job.EarlierRunId is { } earlier)
        {
            _log(
                $"starting from run {earlier}"
                    + (output.KeepPrevious() is { } copy ? $"; the bundles that this run replaces are kept in {copy}" : "")
            );
        }
        else if (meeting.FoundNothingToResume && output.KeepPrevious() is { } kept)
        {
            _log(
                $"warning: the run in this folder is finished, so {Caller.Resume} has nothing to go on with, and the new model knows only the present data. To carry a finished model on, use {EarlierRuns.Setting}. The finished run is kept in {kept}"
            );
        }
    }

    private void Train(EpochLoop loop, SplitNetwork network, string runId, RunBasis basis)
    {
        long savedAt = (_trainingSince = Stopwatch.GetTimestamp()).Value;
        long heardAt = savedAt;
        foreach (LoopPosition position in loop.Run())
        {
            // Partners that have finished are still asked for one row now and then, which shows whether they are there or want to stop.
            if (position.PartnersStep is not null && Stopwatch.GetElapsedTime(heardAt) >= Heartbeat)
            {
                Calls.All(Online.Select(partner => partner.InferAsync([0])));
                heardAt = Stopwatch.GetTimestamp();
            }

            string? stopper =
                cancellation.IsCancellationRequested ? "Stopped"
                : Online.Any(partner => partner.WantsToStop) ? "A partner stopped the run"
                : null;
            if (stopper is not null || position.RowsDone == 0 || Stopwatch.GetElapsedTime(savedAt) >= _checkpointInterval)
            {
                Task others = position.PartnersStep is null
                    ? Task.WhenAll(Online.Select(partner => partner.CheckpointAsync(loop.Step)))
                    : Task.CompletedTask;
                _checkpoints.Save(runId, loop.Step, basis, network.Learners, position);
                others.GetAwaiter().GetResult();
                (_saved, savedAt) = (new RunPoint(runId, loop.Step), Stopwatch.GetTimestamp());
            }

            if (stopper is not null)
            {
                throw new RunStoppedException(
                    $"{stopper} after a checkpoint at step {Wording.Count(loop.Step)}. Go on with {Caller.Resume}."
                );
            }
        }
    }

    private TrainingResult Export(EpochLoop loop, SplitNetwork network, RunPlan plan, string runId)
    {
        _log($"exporting epoch {loop.ExportedEpoch}");
        (TrainingResult result, BundleContent bundle) = new RunOutcome(job, plan, options, cancellation).Of(
            network,
            loop,
            runId,
            _preparation,
            _warnings!
        );
        Warn(result.Warnings.Except(_warnings!));
        output.Stage(bundle);
        cancellation.ThrowIfCancellationRequested();

        // Every bundle is staged and checked before any is committed, and checkpoints go only after all are.
        // A crash between two parties' commits leaves two runs, which serving refuses to fuse and a resume completes.
        Task.WhenAll(partners.Where(partner => !Meeting.LeavesEarly(job, partner)).Select(partner => partner.CommitAsync()))
            .GetAwaiter()
            .GetResult();
        output.Commit();
        if (job.LabelProtection.Epsilon is double epsilon && !plan.Basis.IsVersion1)
        {
            int secrets = _checkpoints.Secrets.Drawn;
            string starts = secrets > 1 ? $" and {secrets - 1} abandoned start(s)" : "";
            _log(
                FormattableString.Invariant(
                    $"this run{starts} spent epsilon {epsilon * secrets:G4} on each label. Each further run on the same labels adds to that"
                )
            );
        }
        _checkpoints.Clear();
        return result;
    }

    private void Warn(IEnumerable<string> warnings)
    {
        foreach (string warning in warnings)
        {
            _log($"warning: {warning}");
        }
    }
}
