using System.CommandLine;
using SplitBst.Serving.Commands;

return await CommandRunner.RunAsync(ServeCommand.Define(new RootCommand(), "splitbst-serve"), args);
