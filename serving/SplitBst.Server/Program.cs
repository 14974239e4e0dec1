using System.CommandLine;
using SplitBst.Commands;

return await CommandRunner.RunAsync(ServeCommand.Define(new RootCommand(), "splitbst-serve"), args);
