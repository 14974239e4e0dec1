using System.Text;
using SplitBst.Core.Evaluation;
using SplitBst.Core.Storage;
using SplitBst.Training;

namespace SplitBst.Cli.Terminal;

/// <summary>Prints results to standard output.</summary>
internal static class Results
{
    public static void PrintJson<T>(T value) => Console.Write(Encoding.UTF8.GetString(StoredJson.Write(value)));

    public static void Print(TrainingResult result) => Print(("train", result.Train), ("validation", result.Validation), ("test", result.Test));

    public static void Print(params (string Name, Metrics? Metrics)[] rows)
    {
        Console.WriteLine($"{"",-10} {"rows",11} {"AUC",7} {"log loss",9} {"accuracy",9} {"precision",10} {"recall",7}");
        foreach ((string name, Metrics? metrics) in rows)
        {
            if (metrics is not null)
            {
                Console.WriteLine($"{name,-10} {metrics.Rows,11:N0} {metrics.Auc,7:F4} {metrics.LogLoss,9:F4} {metrics.Accuracy,9:F4} {metrics.Precision,10:F4} {metrics.Recall,7:F4}");
            }
        }
    }
}
