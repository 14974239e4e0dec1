using System.CommandLine;
using SplitBst.Cli.Verbs;
using SplitBst.Commands;

RootCommand root = new("Train, export and serve a recommender across organisations that cannot share rows.")
{
    DemoVerb.Create(),
    new Command(
        "prepare",
        CommandRunner.Describe(
            "Turn raw data into the parties' tables and a job file.",
            "splitbst prepare events ratings.csv --positive-above 3 --out data"
        )
    )
    {
        PrepareEventsVerb.Create(),
        PrepareMovieLensVerb.Create(),
    },
    InitVerb.Create(),
    CheckVerb.Create(),
    TrainVerb.Create(),
    PartyVerb.Create(),
    CertsVerb.Create(),
    AuditVerb.Create(),
    ScoreVerbs.Predict(),
    ScoreVerbs.Recommend(),
    ScoreVerbs.Evaluate(),
    ServeCommand.Define(new Command("serve"), "splitbst serve"),
    LoadFeaturesVerb.Create(),
};
return await CommandRunner.RunAsync(root, args);
