using SplitBst.Core;
using SplitBst.Core.Text;
using SplitBst.Preparation.Profiling;

namespace SplitBst.Preparation.Events;

/// <summary>The partners of a job that is prepared from a log.</summary>
internal sealed class EventPartners(EventOptions options, Action<string> log)
{
    /// <summary>Null for a partner whose table is not at hand.</summary>
    private readonly (string Name, TableProfile? Table)[] _partners =
    [
        .. options.Partners.Select(partner => (partner.Key, partner.Value is null ? null : TableProfile.Of(partner.Value, options.Format))),
    ];

    public IEnumerable<TableProfile?> Tables => _partners.Select(partner => partner.Table);

    /// <returns>Their sections of the job file.</returns>
    public JobText Describe(EventColumns roles)
    {
        var job = new JobText();
        foreach ((string name, TableProfile? table) in _partners)
        {
            if (table is null)
            {
                job.Add(1, $"{name}: {{ key: {JobText.Scalar(roles.User)} }}   # Runs 'splitbst party' with a job file of its own.");
                continue;
            }

            var draft = new PartyDraft(name, table) { Key = KeyOf(table, roles), Ignored = options.NoFeatures };
            draft.Describe(job, options.Folder, draft.Read(log).Features);
        }

        if (_partners.Length > 0 && options.Split == SplitMethod.Time)
        {
            log(
                $"warning: the split is by time, but the table of {Wording.List(_partners.Select(partner => partner.Name))} shows one moment. "
                    + "A present-day table can leak the future into the held-out rows: use one from before their period"
            );
        }

        return job;
    }

    private static string KeyOf(TableProfile table, EventColumns roles) =>
        new[] { roles.User, roles.Item }.FirstOrDefault(table.Has)
        ?? throw new InputException(
            $"{table.Path} has no column {Wording.Quote(roles.User)} to be joined by. Give the key the same name in both tables."
        );
}
