using SplitBst.Core;
using SplitBst.Core.Text;

namespace SplitBst.Commands;

/// <summary>Reads a repeated option of the form <c>party=value</c>.</summary>
internal static class Assignments
{
    public static Dictionary<string, string> ByParty(IEnumerable<string>? assignments, string option, string example)
    {
        Dictionary<string, string> values = [];
        foreach (string assignment in assignments ?? [])
        {
            if (assignment.Split('=', 2) is not [{ Length: > 0 } party, { Length: > 0 } value])
            {
                throw new InputException($"{option} {Wording.Quote(assignment)}: name the party too, as in {option} {example}.");
            }

            if (!values.TryAdd(party, value))
            {
                throw new InputException($"{option} names {Wording.Quote(party)} twice. Give it once for each party.");
            }
        }

        return values;
    }
}
